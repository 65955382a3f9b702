"""The versions of the package, the wire protocol and the files."""

VERSION = __version__ = "0.4.1"
WIRE = 5
FORMAT = 1
