"""The table that every format is read into: its columns' roles, and the values in its cells."""
