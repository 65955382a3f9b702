"""What a user is told about a learner of their own that is wrong."""

import networkx as nx
import numpy as np
import pytest

import pipage

SMALL = {"table": np.eye(4), "agents": 2, "horizon": 4}


class Sharing(pipage.Learner):
    @classmethod
    def plan(cls, team, horizon):
        return pipage.Schedule(horizon, 1, steps=1, widths=(1, 1))

    def share(self, block):
        return [[0.5]]

    def act(self, block, views):
        return pipage.Move([[True, False]])


class Local(Sharing):
    @classmethod
    def plan(cls, team, horizon):
        return pipage.Schedule.local(horizon, "own-gain")


class Lonely(Sharing):
    @classmethod
    def plan(cls, team, horizon):
        return pipage.Schedule(horizon, 1)


class Listening(Sharing):
    def listen(self, block, heard):
        return heard


class SharesDict(Sharing):
    def share(self, block):
        return {"site": 1}


def test_a_method_that_is_never_called_is_pointed_out():
    def warnings(kind):
        return pipage.run(algorithm=kind, engine="inline", **SMALL).summary["warnings"]

    assert warnings(Sharing) == []
    for kind, method in (Local, "share"), (Lonely, "share"), (Listening, "listen"):
        (warning,) = warnings(kind)
        assert warning.startswith(f"{kind.__name__}.{method} is never called")


def failure(kind, tmp_path, engine="inline"):
    with pytest.raises(pipage.RunError) as raised:
        pipage.run(algorithm=kind, engine=engine, out=tmp_path, **SMALL)
    assert not hasattr(raised.value, "__notes__"), "resuming would fail in the same way"
    return raised.value


@pytest.mark.parametrize(
    ("parent", "method", "answer", "words"),
    [
        (Sharing, "share", {"site": 1}, "what share returned must be an array of numbers, not {'site': 1}"),
        (Sharing, "share", [[2]], "share must return numbers in [0, 1]"),
        (Sharing, "act", [0], "act must return a pipage.Move, not [0]"),
        (Sharing, "act", pipage.Move([[1], []]), "plays must be an array of numbers"),
        (Sharing, "preference", "first", "what preference returned must be an array of numbers"),
        (Local, "listen", None, "listen must return a dict"),
    ],
)
def test_a_wrong_answer_is_named_with_no_place_in_pipage(tmp_path, parent, method, answer, words):
    error = failure(type("Mine", (parent,), {method: lambda *_: answer}), tmp_path)
    assert words in str(error) and ".py" not in str(error) and error.__cause__ is None


def test_agent_processes_say_the_same_and_log_no_traceback(tmp_path):
    error = failure(f"{__file__}:SharesDict", tmp_path, "processes")
    assert str(error).endswith("failed: what share returned must be an array of numbers, not {'site': 1}")
    assert not any("Traceback" in log.read_text() for log in (tmp_path / "logs").iterdir())


def test_an_exception_is_placed_in_the_users_code_and_not_in_a_library(tmp_path):
    error = failure(
        type("Mine", (Sharing,), {"share": lambda *_: nx.shortest_path(nx.Graph(), 0, 1)}), tmp_path
    )
    assert "NodeNotFound" in str(error) and __file__ in str(error)
