"""The versions of the package, the wire protocol and the files."""

VERSION = __version__ = "0.4.2"
WIRE = 6
FORMAT = 1
