"""A live agent's rights, and the file that carries them over a restart.

The file is written before any total leaves the agent, so it never shows more than the agent may spend. An
agent with no file begins a new life with nothing, because it can't tell a first start from a later one.
"""

import os
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...protocol.errors import InputError, RunError
from ...protocol.logs import warn
from ...protocol.model.limits import OwnLimits
from ...protocol.storage import read_sealed, write_sealed
from ...protocol.wire.codec import Malformed
from ..limits.rights import LARGEST, Rights, dissenters, grant, restore_rights, rights_state

_HEAD = {"kind": "ledger", "format": 1}


class Ledger:
    def __init__(self, name: str, sites: Sequence[str], limits: OwnLimits, path: Path | None = None) -> None:
        self.name, self.limits, self.path = name, limits, path
        self.rights, self.granted = Rights(name, sites, limits, secrets.randbelow(LARGEST)), False
        totals = {limit.name: limit.total for limit in limits.shared}
        self.owner = name, totals, limits.unit if "cost" in totals else None
        self.written: Any = None
        self.warned_of: set[str] = set()
        self.lock = None
        if path:
            try:
                self._open(path)
            except BaseException:
                self.close()
                raise

    def grant(self, share: Mapping[str, int]) -> None:
        if self.granted:
            raise InputError(f"{self.name} has had its first share: grant is for a team's first start only")
        grant(self.rights, share)
        self.granted = True
        self.keep()

    def keep(self) -> None:
        """Write what has changed. Call this before anything that `Rights.message` gave is sent or saved."""
        self._warn_of_dissenters()
        if not self.path or (state := (self.granted, rights_state(self.rights))) == self.written:
            return
        if not self.lock:
            raise InputError(f"the live agent {self.name} is closed")
        try:
            write_sealed(self.path, _HEAD | {"owner": self.owner, "state": state})
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)  # or a power cut could bring the old file back
            finally:
                os.close(folder)
        except OSError as error:
            raise RunError(f"{self.name} cannot write its ledger: {error}") from None
        self.written = state

    def close(self) -> None:
        lock, self.lock = self.lock, None
        if lock:
            lock.release()

    def _warn_of_dissenters(self) -> None:
        for other in sorted(dissenters(self.rights) - self.warned_of):
            self.warned_of.add(other)
            warn(
                f"The live agents {self.name} and {other} have different limits, so they trade no rights. "
                "Give all agents the same team_budget and team_cost_limit."
            )

    def _open(self, path: Path) -> None:
        from filelock import FileLock, Timeout  # it is slow to load, and most agents have no ledger

        try:
            path.parent.stat()  # FileLock would make a missing folder
            self.lock = FileLock(path.with_name(f"{path.name}.lock"), timeout=0, thread_local=False)
            self.lock.acquire()
            if not path.exists():
                return self.keep()
            saved = read_sealed(path)
            if {key: saved[key] for key in _HEAD} != _HEAD:
                raise InputError(f"{path} is not a ledger that this release can read")
            if saved["owner"][0] != self.name:
                raise InputError(f"{path} is the ledger of the agent {saved['owner'][0]}, not of {self.name}")
            if saved["owner"] != self.owner:
                raise InputError(
                    f"{path} is the ledger of other limits. To change them, stop all agents, delete all "
                    "ledgers, and grant anew"
                )
            self.granted, state = saved["state"]
        except Timeout:
            raise InputError(f"another agent has the ledger {path} open") from None
        except (OSError, Malformed, LookupError, TypeError) as error:
            raise InputError(f"cannot use {path} as a ledger: {error}") from None
        restore_rights(self.rights, state)
        self.written = self.granted, rights_state(self.rights)
