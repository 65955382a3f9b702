"""The twin of turns.c in Python: pipage run cameras --algorithm examples/c_node/turns.py:Turns"""

import pipage

TURNS = 5


class Turns(pipage.Node):
    """Agents take turns, by the numbers in their names, at a best response to the sites last heard."""

    def on_start(self) -> None:
        self.turn = int("0" + "".join(c for c in self.name if c in "0123456789")) % TURNS
        self.play, self.heard = self.sites[:1], {}

    def on_round(self) -> None:
        if self.round % TURNS == self.turn:
            gains = self.gains(self.heard.values())
            self.play = [max(self.sites, key=gains.get)]
        self.broadcast(self.play[0])

    def on_message(self, sender: str, body: str) -> None:
        self.heard[sender] = body
