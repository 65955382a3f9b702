"""What a node is told and when, what becomes of its messages, and what its mistakes are called."""

import itertools

import networkx as nx
import numpy as np
import pytest

import pipage
from pipage.agents.exchange.sender_links import QUEUE
from pipage.rundir.csv_files import read_table

BENEFITS = np.array([[5, 0, 4, 0, 0, 1], [0, 2, 3, 0, 6, 0], [1, 1, 0, 7, 0, 0]])
SITES = {"a": ["1", "2"], "b": ["3", "4"], "c": ["5", "6"]}


def node(**members):
    return type("Mine", (pipage.Node,), members)


def play(algorithm, **given):
    def worth(sites, round):
        return round * float(BENEFITS[:, [int(site) - 1 for site in sites]].max(axis=1, initial=0).sum())

    usual = {"objective": worth, "sites": SITES, "horizon": 4, "topology": "path", "method": "none"}
    return pipage.run(algorithm=algorithm, engine="inline", **usual | given)


def test_the_order_of_a_round():
    seen = []

    class Mine(pipage.Node):
        steps = 2

        def note(self, *event):
            seen.extend([(self.round, *event)] * (self.name == "b"))

        def on_start(self):
            self.note(
                "start", self.sites, self.budget, self.neighbours, self.play[:], self.reward, self.observation
            )
            self.broadcast("s")

        def on_round(self):
            self.note("round")
            self.broadcast("r")

        def on_message(self, sender, body):
            self.note(sender + body)

        def on_step(self, step):
            self.note(step)
            self.broadcast(str(step))

    run = play(Mine, horizon=2)
    assert seen[0] == (1, "start", ["3", "4"], 1, ["a", "c"], [], None, None)
    assert [event for _, event in seen[1:]] == [
        *("round", "as", "ar", "cs", "cr", 1, "a1", "c1", 2),
        *("round", "a2", "ar", "c2", "cr", 1, "a1", "c1", 2),
    ]
    assert (run.messages, run.bytes, run.summary["delivered"]) == (4 * 6, 4 * 6 * (24 + 2), 1)


def test_a_silent_team_costs_nothing():
    run = play(node(), loss=0.5, bandwidth=1)
    assert (run.messages, run.bytes, run.summary["delivered"], run.mean_reward) == (0, 0, None, 0)


def test_a_body_is_copied_at_once_and_arrives_as_plain_values():
    got = []

    def on_round(self):
        body = {1: (np.float32(0.5), np.int8(3), None), (2, "x"): np.eye(2), "big": 2**70, b"b": [np.True_]}
        self.broadcast(body)
        body[2, "x"][:] = 9

    play(node(on_round=on_round, on_message=lambda self, sender, body: got.append(body)), horizon=1)
    got[0][2, "x"] += 1
    assert got[1].pop((2, "x")).tolist() == [[1, 0], [0, 1]]
    assert got[1] == {1: [0.5, 3, None], "big": 2**70, b"b": [True]}


def test_gains_are_those_of_the_last_round_by_enumeration():
    def worth(sites):
        return BENEFITS[:, [int(site) - 1 for site in sites]].max(axis=1, initial=0).sum()

    checked = []

    def on_round(self):
        for given in itertools.chain.from_iterable(itertools.combinations("123456", n) for n in range(4)):
            expected = {a: (self.round - 1) * (worth({*given, a}) - worth(given)) for a in self.sites}
            checked.append(self.gains(given) == expected)

    play(node(on_round=on_round), horizon=3)
    assert len(checked) == 3 * 3 * 42 and all(checked)


def test_a_node_is_told_no_more_than_its_feedback():
    told = {}

    def on_round(self):
        told[self.name, self.round] = (
            self.reward if self.feedback == "team-reward" else (self.reward, self.gains())
        )
        self.play = [self.sites[self.round % 2]]

    own, team = (node(on_round=on_round, feedback=feedback) for feedback in ("own-gain", "team-reward"))
    run = play(own, assign={"c": team})
    assert [told["a", t] for t in (1, 2, 3)] == [(None, {}), (None, {"2": 3}), (None, {"1": 2 * 6})]
    assert [told["c", t] for t in (1, 2, 3, 4)] == [0, *(row["reward"] for row in run.blocks[:3])]
    assert (run.summary["feedback"], run.summary["assigned"]) == ("own-gain", {"c": "Mine"})


def traced(tmp_path, count=1, body=None, **given):
    """Agent a sends b so many numbered messages a round. Returns the run, its rows and what b got."""
    got = []

    def on_round(self):
        for n in range(count * (self.name == "a")):
            self.send("b", [self.round, n, body])

    mine = node(on_round=on_round, on_message=lambda self, _, body: got.append((*body[:2], self.round)))
    run = play(mine, trace=True, out=tmp_path, report=False, **given)
    rows = read_table(tmp_path / "messages.csv")
    arrived = [(row["round"], row["arrival"]) for row in rows if row["fate"] == "delivered"]
    assert arrived == [(sent, when) for sent, _, when in got]
    assert (run.messages, run.summary["delivered"]) == (len(rows), len(got) / len(rows))
    return run, rows, got


def test_each_message_is_lost_by_itself(tmp_path):
    run, _, got = traced(tmp_path, count=8, loss=0.3, horizon=400)
    by_round = np.bincount([sent - 1 for sent, _, _ in got], minlength=400)
    assert by_round.mean() == pytest.approx(8 * 0.7, abs=0.2)
    assert by_round.var() == pytest.approx(8 * 0.7 * 0.3, rel=0.25)
    assert run.dropped == run.summary["faults"]["loss"] == 3200 - len(got)


def test_a_busy_link_keeps_the_order_and_a_full_queue_drops_the_newest(tmp_path):
    """A message has 24 + 26 bytes, which take 10 ms. So ten leave in a round, and the first at once."""
    run, rows, got = traced(tmp_path, count=120, body="x" * 22, bandwidth=40, horizon=12)
    assert got[: QUEUE + 1] == [(1, n, 1 + (n + 1) // 10) for n in range(QUEUE + 1)]
    assert got[QUEUE + 1 : QUEUE + 12] == [*((2, n, 1 + (102 + n) // 10) for n in range(10)), (3, 0, 12)]
    assert {row["fate"] for row in rows[QUEUE + 1 : 120]} == {"overflow"}
    assert run.bytes == 50 * (len(rows) - run.summary["faults"]["overflow"])


@pytest.mark.parametrize("fault", ["silence", "crash"])
def test_what_arrives_during_an_outage_is_lost(tmp_path, fault):
    _, rows, _ = traced(tmp_path, delay=2, horizon=10, fault=f"{fault}:agent=b:from=0.4:to=0.6")
    assert [row["fate"] for row in rows] == [
        *["delivered"] * 2,
        *[fault] * 4,
        *["delivered"] * 2,
        *["under_way"] * 2,
    ]


def test_a_crash_keeps_nothing_and_a_silence_all():
    counts = {}

    def on_round(self):
        self.count, self.play = self.count + 1, self.sites[:1]
        counts.setdefault(self.name, []).append(self.count)

    spells = "crash:agent=a:from=0.2:to=0.4+crash:agent=a:from=0.7:to=0.8+silence:agent=b:from=0.2:to=0.4"
    run = play(
        node(on_start=lambda self: setattr(self, "count", 0), on_round=on_round), fault=spells, horizon=10
    )
    assert counts == {"a": [1, 2, 1, 2, 3, 1, 2], "b": [*range(1, 9)], "c": [*range(1, 11)]}
    assert [row["reward"] for row in run.blocks[2:4]] == [3 * 6, 4 * 6]
    assert run.summary["faults"]["silent_rounds"] == 5


def test_on_a_directed_graph_the_neighbours_are_those_that_it_can_reach():
    seen = {}

    def on_message(self, sender, body):
        seen[self.name] = sender, self.neighbours
        self.send(sender, "a reply against the arrow")

    mine = node(on_round=lambda self: self.broadcast(0), on_message=on_message)
    run = play(mine, topology=nx.DiGraph(["ab", "bc", "ca"]), directed=True)
    assert seen == {"a": ("c", ["b"]), "b": ("a", ["c"]), "c": ("b", ["a"])}
    assert run.dropped == run.summary["faults"]["out_of_range"] == 3 * 3


def test_steps_and_parameters_are_given_after_colons(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "import pipage\nclass Mine(pipage.Node):\n"
        "    def on_start(self, *, times: int = 1):\n        self.times = times\n"
        "    def on_step(self, step):\n        [self.broadcast(step) for _ in range(self.times)]\n"
    )
    assert play(f"{file}:Mine:steps=3:times=2").messages == 4 * 2 * (4 * 3 - 1)


def forever(call):
    def loop(self):
        while True:
            call(self)

    return loop


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda self: self.send("a", 1), "it sent to 'a', who is no neighbour. Its neighbours are 'b'"),
        (lambda self: self.send(1, 1), "it sent to 1, but an agent's name is text"),
        (lambda self: self.broadcast({1, 2}), "its message {1, 2} can't be packed"),
        (lambda self: self.broadcast(np.zeros(200_000)), "bytes, and the limit is 1,048,576"),
        (lambda self: setattr(self, "play", self.sites), "it plays 2 sites, '5', '6', and its budget is 1"),
        (lambda self: setattr(self, "play", ["1"]), "it plays '1', but its sites are '5', '6'"),
        (lambda self: setattr(self, "play", "5"), "its play must be a list of sites, not '5'"),
        (lambda self: self.gains(["9"]), "gains was given '9', which is no site of this team"),
        (lambda self: self.gains([None]), "gains was given None"),
        (lambda self: self.gains("1"), "gains takes a list of sites"),
        (forever(lambda self: self.send("b", 1)), "more than 10,000 messages to b in one step"),
        (forever(lambda self: self.broadcast(bytes(1 << 19))), "more than 8 MiB to b"),
        (forever(lambda self: self.gains()), "gains more than 10,000 times in one round"),
        (lambda self: 1 / 0, "ZeroDivisionError"),
        (lambda self: exit(3), "SystemExit"),
    ],
)
def test_a_mistake_names_the_agent_and_the_round(mistake, words):
    with pytest.raises(pipage.RunError, match="agent c failed in round 3: ") as raised:
        play(node(on_round=lambda self: (self.name, self.round) == ("c", 3) and mistake(self)))
    assert words in str(raised.value) and "agents/nodes" not in str(raised.value)


@pytest.mark.parametrize(
    ("algorithm", "given", "words"),
    [
        (node(steps=0), {}, "Mine.steps must be a whole number"),
        (node(on_message=lambda self, body: 1), {}, r"on_message must take \(self, sender, body\)"),
        (node(on_round=lambda self: (yield)), {}, "on_round must be a plain method"),
        (node(feedback="all"), {}, "feedback must be one of all-gains"),
        ("dsa", {"assign": "z=mgm"}, "no agent named 'z'"),
        ("dsa", {"assign": ["a=mgm", "a=rag"]}, "each agent once"),
        ("dsa", {"assign": "a=random"}, "mixes only nodes"),
        ("local-greedy", {"fault": "crash"}, "crash is for nodes"),
        ("dsa:q=1", {}, "it takes p=..., steps=..."),
    ],
)
def test_what_cannot_be_played_is_refused(algorithm, given, words):
    with pytest.raises(pipage.InputError, match=words):
        play(algorithm, **given)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"on_start": lambda self: setattr(self, "steps", 2)}, "on_start may not change steps"),
        ({"feedback": "team-reward", "on_round": lambda self: self.gains()}, "its feedback is team-reward"),
    ],
)
def test_a_node_is_held_to_what_it_declared(members, words):
    with pytest.raises(pipage.RunError, match=f"agent a failed in round 1: .*{words}"):
        play(node(**members))


def test_a_misspelt_handler_and_state_that_cannot_be_saved_are_pointed_out():
    mine = node(on_mesage=print, on_start=lambda self: setattr(self, "clock", itertools.count()))
    misspelt, unsaved, _ = play(mine).summary["warnings"]
    assert "Did you mean on_message?" in misspelt and "Mine.clock can't be saved" in unsaved


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"on_mesage": print}, "Did you mean"),
        ({"step": 3}, "steps?"),
        ({"heard": {}}, "belongs to the class"),
    ],
)
def test_a_likely_slip_is_pointed_out_in_an_assigned_node_too(members, words):
    (warning,) = play("dsa", assign={"b": node(**members)}).summary["warnings"]
    assert words in warning


def test_a_team_that_never_plays_or_whose_messages_pile_up_is_told():
    talker = node(on_round=lambda self: self.broadcast(bytes(100)))
    idle, slow, _ = play(talker, bandwidth=2, horizon=20).summary["warnings"]
    assert "No agent ever played" in idle and "of 80 messages were still under way" in slow


def test_an_error_in_on_message_names_the_message():
    with pytest.raises(pipage.RunError, match="handling a message from b: 'odd'") as raised:
        play("mgm", assign={"b": node(on_round=lambda self: self.broadcast("odd"))})
    assert "Traceback" not in str(raised.value)


def test_a_huge_whole_number_arrives(tmp_path):
    got = []
    mine = node(
        on_start=lambda self: self.broadcast(1 << 20_000), on_message=lambda *call: got.append(call[2])
    )
    play(mine, trace=True, out=tmp_path, report=False)
    assert got == [1 << 20_000] * 4 and read_table(tmp_path / "messages.csv")[0]["body"] == "<20,001 bits>"


def test_a_crash_empties_the_queues_of_its_agent(tmp_path):
    def on_round(self):
        if self.name == "a" and self.round in (1, 11):
            for _ in range(20 if self.round == 1 else 1):
                self.send("b", bytes(74))  # 100 bytes with its header: one round at 8 kbit/s

    fault = "crash:agent=a:from=0.25:to=0.5"
    play(
        node(on_round=on_round), bandwidth=8, horizon=20, fault=fault, trace=True, out=tmp_path, report=False
    )
    rows = read_table(tmp_path / "messages.csv")
    assert [row["fate"] for row in rows] == ["delivered"] * 5 + ["crash"] * 15 + ["delivered"]
    assert rows[-1]["arrival"] == 12
