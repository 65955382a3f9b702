"""`pipage design`: choosing the links to build, by playing the team on them."""
