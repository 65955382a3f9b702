"""How the messages of agents that speak at will are counted, and what a crew accepts from another."""

import numpy as np
import pytest
from oracles import started

import pipage
from pipage.protocol.wire.codec import pack

TABLE = np.arange(1, 161).reshape(10, 16) ** 3 % 17 / 16


@pytest.mark.parametrize(
    "faults",
    [{}, {"delay": 2}, {"loss": 0.3, "latency": 150}, {"fault": "burst+one-way+partition+rewire:graphs=2"}],
    ids=str,
)
def test_broadcasts_counted_in_bulk_add_up_as_when_each_message_is_followed(faults, tmp_path):
    """A trace makes the link model follow each message by itself."""

    class Growing(pipage.Node):
        def on_round(self):
            self.broadcast("x" * self.round)

        def on_message(self, sender, body):
            self.play = [self.sites[(len(body) + int(sender)) % 2]]

    def results(trace):
        given = {"table": TABLE, "agents": 8, "topology": "grid", "horizon": 90, "engine": "inline"}
        run = pipage.run(
            algorithm=Growing, **given, **faults, trace=trace, out=tmp_path / str(trace), report=False
        )
        return run.summary, (tmp_path / str(trace) / "traffic.csv").read_text()

    assert (bulk := results(False)) == results(True) and bulk[0]["messages"] == 90 * 20


def test_a_receiver_may_change_what_it_was_sent():
    seen = []

    class Spoiling(pipage.Node):
        def on_round(self):
            for body in ([1], {"a": 1}, np.ones(1)):
                self.broadcast(body)

        def on_message(self, sender, body):
            key = "a" if isinstance(body, dict) else 0
            seen.append(body[key])
            body[key] = 0

    pipage.run(table=TABLE, agents=4, algorithm=Spoiling, horizon=2, engine="inline", method="none")
    assert seen == [1] * 48


def test_a_wave_must_list_messages_from_neighbours_to_the_crew_s_own_agents():
    mailroom = started(algorithm="dsa", table=TABLE, agents=4, horizon=20)[2].crew.mailroom
    assert mailroom.fits((b"", b"")) and mailroom.fits((b"", pack([(1, 0, b"\x01", (0, 2))])))
    for parcel in (
        (1, 0, b"\x01", (3,)),
        (1, 0, b"\x01", (4,)),
        (1, 0, b"\x01", (0, 0)),
        (1, 0, b"", (0,)),
        (1, 0, "a", (0,)),
        (1, 0),
        7,
    ):
        assert not mailroom.fits((b"", pack([parcel])))
    assert not mailroom.fits((b"", b"\xc1")) and not mailroom.fits((b"", pack({})))
