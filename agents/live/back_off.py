"""Where news takes several rounds to arrive, two agents can enter and leave a site together for ever.

Each moves, seems to be alone for a while, hears of the other, and moves again. A random wait parts them.
"""

import numpy as np

from ...protocol.state import Stateful

_STREAK, _LONGEST_STAY = 3, 200


class BackOff(Stateful):
    """Delays the moves of an agent that keeps reacting to others.

    A *stay* is the time between two moves. A move is a *reaction* if it follows news at once, after a stay
    with hardly any. Moves that follow the world, or a team that never rests, are seldom reactions.
    """

    saved_attributes = ("stay", "last_stay", "news", "quiet", "reactions", "wait")

    def __init__(self) -> None:
        self.stay = self.last_stay = 0
        """The rounds since the last move, and those of the last stay that was longer than one."""
        self.news = self.quiet = 0
        """How many rounds of the stay brought news, and how many have passed since the last that did."""
        self.reactions = self.wait = 0

    def holds(self, would_move: bool, has_news: bool, rng: np.random.Generator) -> bool:
        """Whether the agent must stay put in this round.

        From the third reaction in a row, it waits a random time of up to three stays.
        """
        self.stay, self.news = self.stay + 1, self.news + has_news
        self.quiet = 0 if has_news else self.quiet + 1
        if self.wait:
            self.wait -= 1
        elif would_move and self.stay > 1:
            reacts = self.stay < _LONGEST_STAY and self.quiet <= 1 and self.news <= 2
            self.reactions = self.reactions + 1 if reacts else 0
            if self.reactions >= _STREAK:
                self.wait = int(rng.integers(3 * min(self.stay, self.last_stay)))
        if would_move and not self.wait:
            self.last_stay, self.stay, self.news = self.stay if self.stay > 1 else self.last_stay, 0, 0
        return bool(self.wait)

    def forget(self) -> None:
        """Reset the count of reactions. An agent joining or leaving is no response to this one's move."""
        self.reactions = self.wait = 0
