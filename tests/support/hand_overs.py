"""Unsafe ways to share a limit. A search for counterexamples must catch each, or it shows nothing."""

import runpy
from pathlib import Path

from pipage import Rights
from pipage.agents.limits.rights import first_share, grant

Permits = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "permits.py"))["Permits"]


class PlainRights(Rights):
    """A gift is sent once, as an amount, and whoever hears it adds it."""

    def message(self, to=None):
        message = super().message(to)
        for account in self._accounts.values():
            account.confirmed = account.given
        return message

    def _credit(self, account, total):
        return total.unconfirmed


class PlainHandOvers(Permits):
    def on_start(self):
        super().on_start()
        self.rights.__class__ = PlainRights


class Forgetful(Permits):
    """It takes its first share again after a crash."""

    def on_start(self):
        super().on_start()
        if self.round > 1:
            grant(self.rights, first_share(self.rights._limits))
