"""The page of `pipage reproduce`: the claims of the paper, how each is judged, and its figures."""
