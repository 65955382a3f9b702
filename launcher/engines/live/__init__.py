"""The live engine: free-running `LiveAgent`s that send each other real datagrams."""
