"""Drives one live agent's `Trader`: it names its sites, and takes gains in any form and order."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from ...protocol.errors import InputError
from ...protocol.model.seeds import name_key
from ..algorithms.trader import Trader
from ..exchange.trickle import News, Play
from .agent_learning import NO_HORIZON, AgentRound, Gains, gains_row
from .ledger import Ledger
from .seating import Names, SiteIndex


class LimitedLearning:
    """Takes the place of `AgentLearning` under limits. Its saved state holds no rights."""

    def __init__(self, sites: Names, budget: int, seed: int, ledger: Ledger) -> None:
        self.index, self.slots, name = SiteIndex(sites), min(budget, len(sites)), ledger.name
        self.trader = Trader(name, sites, self.slots, ledger.limits, ledger.rights, name_key(seed, name))
        self.all_gains, self.drawn, self.horizon = True, 0, NO_HORIZON
        self.heard: Mapping[str, Play] = {}
        """The others' plays with their notes, as the round begins."""

    def draw(self, closed: Set[str], news: News) -> AgentRound:
        ahead = None if self.all_gains else self.horizon - self.drawn
        self.trader.choose(self.drawn, news, self.heard, self.index.among(closed), ahead)
        self.drawn += 1
        return AgentRound(self.drawn, self.preference(), self.preference(), tuple(sorted(closed)))

    def learn(self, round_: AgentRound, told: Gains | list[Gains]) -> None:
        """Turn a round's gains into the trader's rows, and note whether they cover all sites.

        A list has an entry for each site played, and may end with the gains beside the whole play.
        """
        names, play = round_.play, tuple(self.index.numbers(round_.play).tolist())
        rests = [play[:n] + play[n + 1 :] for n in range(len(play) + 1)]
        entries = told if isinstance(told, list) else [told]
        if any(isinstance(one, Mapping) and one.keys() - set(names) for one in entries):
            all_gains = True
        else:
            all_gains = self.all_gains and len(names) + len(round_.closed) == len(self.index.names)
        if isinstance(told, list):
            has_extra = len(told) == len(play) + 1 and isinstance(told[-1], Mapping)
            if len(told) != len(play) and not has_extra:
                raise InputError(f"a list of gains needs one entry for each site played: {list(names)}")
            parts = list(zip(rests, (*names, None), told, strict=False))
        elif not isinstance(told, Mapping):
            parts = [((), site, told / len(names)) for site in names]
        elif all_gains:
            parts = [((), None, told)]
        else:
            own = gains_row(self.index, self.trader.name, round_, None, told)
            parts = [(rests[n], site, own.item(play[n])) for n, site in enumerate(names)]
        rows = [
            (rest, gains_row(self.index, self.trader.name, round_, site, entry))
            for rest, site, entry in parts
        ]
        self.trader.learn(rows)
        self.all_gains = all_gains

    def preference(self) -> Names:
        return self.index.named(np.array(self.trader.play, int))

    def state(self) -> dict[str, Any]:
        return {"all_gains": self.all_gains, "drawn": self.drawn, "trader": self.trader.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self.all_gains, self.drawn = state["all_gains"], state["drawn"]
        self.trader.restore(state["trader"])
        self.trader.start_anew()
