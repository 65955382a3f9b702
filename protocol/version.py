"""The versions of the package, the wire protocol and the files."""

VERSION = __version__ = "0.3.0"
WIRE = 3
FORMAT = 1
