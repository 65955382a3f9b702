"""Other people's algorithms, as published."""
