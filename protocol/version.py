"""The versions of the package, the wire protocol and the files."""

VERSION = __version__ = "0.5.0"
WIRE = 7
FORMAT = 1
