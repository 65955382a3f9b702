"""What runs a `Node`: its host, its links, and the bridge to programs in other languages."""
