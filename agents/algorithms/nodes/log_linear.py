"""`log-linear`: Marden and Shamma, "Revisiting log-linear learning: Asynchrony, completeness and payoff-based
implementation" (2012)."""

from typing import Annotated

import numpy as np

from ....protocol import checks
from ...node import Node
from .responses import sites_in

Chance = Annotated[float, checks.real(0, 1), "the chance that an agent wakes in a round"]
Temperature = Annotated[
    float, checks.real(0, 1e6), "the first temperature, as a share of its best site's worth"
]
HalfLife = Annotated[float, checks.real(strict=True), "rounds in which the temperature halves"]


class LogLinear(Node):
    """Log-linear learning: now and then, draw a site with odds exp(gain / τ), while τ falls.

    The noise lets a team leave local optima. With a larger budget, an agent draws one of its sites anew.
    """

    def on_start(self, *, p: Chance = 0.5, tau: Temperature = 0.06, half_life: HalfLife = 90.0) -> None:
        self.p, self.tau, self.half_life = p, tau, half_life
        self.play, self.unit = self.sites[: self.budget], 0.0
        self.heard: dict[str, list[str]] = {}
        self.broadcast(self.play)

    def on_round(self) -> None:
        if self.rng.random() >= self.p:
            return
        self.unit = self.unit or max(self.gains().values())
        temperature = self.unit * self.tau * 0.5 ** (self.round / self.half_life)
        slot = int(self.rng.integers(self.budget))
        kept = self.play[:slot] + self.play[slot + 1 :]
        gains = self.gains(sites_in(self.heard.values()) + kept)
        # Its own site comes first, so that it stays on a tie. Gumbel noise gives the odds exp(gain / τ).
        options = [self.play[slot], *(site for site in self.sites if site not in self.play)]
        noise = temperature * self.rng.gumbel(size=len(options))
        scores = np.array([gains[site] for site in options]) + noise
        self.play[slot] = options[int(scores.argmax())]
        self.broadcast(self.play)

    def on_message(self, sender: str, body: list[str]) -> None:
        self.heard[sender] = body
