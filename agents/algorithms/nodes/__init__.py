"""The field's message-passing algorithms, each written as a `Node`."""
