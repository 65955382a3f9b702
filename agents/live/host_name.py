"""A neighbour's host, which is looked up again and again, since it may come back at another address."""

import threading
from socket import gethostbyname

Address = tuple[str, int]


class HostName:
    def __init__(self, name: str) -> None:
        self.name, self.lookup = name, threading.Thread()
        self.found = ""
        """The last known IP address."""
        self.unknown = False
        """Whether look-ups have failed without ever finding an address."""

    def look_up(self) -> None:
        """Resolve the name in a thread, so that a silent name server doesn't hold up the other links."""
        if self.name == "localhost" or self.name.replace(".", "").isdecimal():
            self._resolve()
        elif not self.lookup.is_alive():
            self.lookup = threading.Thread(target=self._resolve, name="pipage-lookup", daemon=True)
            self.lookup.start()

    def _resolve(self) -> None:
        try:
            self.found = gethostbyname(self.name)
        except (OSError, UnicodeError):
            self.unknown = not self.found
