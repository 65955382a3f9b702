"""`LiveTeam` and `LiveAgent`: what a user's own program calls."""
