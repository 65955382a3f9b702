"""Drawing a network: where its nodes stand, the lines for its links, and the places of its names."""
