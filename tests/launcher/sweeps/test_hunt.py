"""`--find counterexample`, on nodes whose bugs are known."""

import ast
import contextlib
import functools
import itertools
import json
import shlex
import shutil
from collections import Counter

import planted
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipage
from pipage.launcher.resuming import resume_any
from pipage.launcher.sweeps import pools
from pipage.launcher.sweeps.hunt import runner, search
from pipage.launcher.sweeps.hunt.attempts import Attempt, Survey, attempts, systematic_totals
from pipage.launcher.sweeps.hunt.playing import Failure
from pipage.launcher.sweeps.hunt.shrinking import shrink
from pipage.launcher.sweeps.workers import WorkerGroup
from pipage.protocol.model.script import KINDS, Fault

DOOR = {"world": "planted:Door", "topology": "complete"}


@pytest.fixture(scope="module")
def workers():
    with contextlib.closing(WorkerGroup()) as group:
        yield group


@pytest.fixture(autouse=True)
def on_shared_workers(workers, monkeypatch):
    """A worker that has imported `planted` is never kept, and starting one costs more than most hunts."""
    monkeypatch.setattr(workers, "close", lambda: None)
    monkeypatch.setattr(search, "open_pool", lambda settings, _: pools.open_pool(settings, workers))


def hunted(node, **settings):
    """On one worker by default, since a second plays on past the first failure."""
    usual = {"algorithm": node, "find": "counterexample", "runs": 2000, "jobs": 1}
    return pipage.stress(**DOOR | usual | settings)


@functools.cache
def hunted_for_losses(node):
    return hunted(node, kinds="drop", jobs=2)


def brief(faults, *columns):
    return [tuple(fault[column] for column in columns) for fault in faults]


def breaches(faults, **settings):
    return pipage.run(**settings, fault_file=faults, engine="inline").summary["breaches"]


def test_cbba_claims_a_task_twice_after_a_few_losses_and_the_printed_command_replays_it(cli, root):
    file = root / "examples" / "cbba.py"
    problem = {"world": f"{file}:Tasks", "algorithm": f"{file}:Cbba", "topology": "path"}
    flags = [f"--{name}={value}" for name, value in problem.items()]
    out = cli("stress", *flags, "--find=counterexample", "--time-limit=2", "--out=my hunt").stdout
    faults = pipage.load(cli.folder / "my hunt").counterexample
    assert 1 <= len(faults) <= 6 and {fault["kind"] for fault in faults} == {"drop"}
    assert "is claimed 2 times" in out and all("bids" in fault["body"] for fault in faults)
    assert all(not breaches(faults[:n] + faults[n + 1 :], **problem) for n in range(len(faults)))
    command = shlex.split(out.partition("To replay it: pipage ")[2].splitlines()[0])
    cli(*command, "--out=again", "--no-report")
    summary = cli.summary("again")
    assert summary["breaches"] and summary["dropped"] == len(faults) and not summary["warnings"]
    assert f"fails in {summary['first_breach']}" in " ".join(out.split())
    page = (cli.folder / "my hunt" / "report.html").read_text()
    assert page.count('class="message lost heavy"') == len(faults) and 'class="failed"' in page


@pytest.mark.parametrize(
    ("node", "losses"),
    [
        ("TwoLosses", [(3, "a"), (9, "c")]),
        pytest.param("OnlyTwoLosses", [(3, "a"), (4, "c")], marks=pytest.mark.slow),
    ],
)
def test_it_finds_the_two_losses_that_a_bug_needs(node, losses):
    found = hunted_for_losses(f"planted:{node}")
    assert brief(found.counterexample, "round", "sender", "receiver") == [(*one, "b") for one in losses]
    assert "a and b hold the door" in found.answer and "It takes 2 faults" in found.answer


def test_a_fault_that_only_moves_the_others_messages_is_shrunk_away(monkeypatch):
    """With the first question lost, both answers come a round later."""
    late = [Fault("drop", 1, 1, 1, 0, 1), Fault("drop", 3, 1, 0, 1, 1), Fault("drop", 5, 1, 0, 1, 1)]
    monkeypatch.setattr(search, "attempts", lambda *_: [Attempt(0, late)])
    monkeypatch.setattr(search, "_RIVALS", 0)
    faults = hunted("planted:Asker", trials=1).counterexample
    assert brief(faults, "round", "body") == [(2, "'answer'"), (4, "'answer'")]


def test_the_mended_node_is_cleared_but_never_called_safe(tmp_path):
    out = tmp_path / "out"
    hunted("planted:Greedy", out=out, report=False)
    cleared = hunted("planted:Holder", runs=150, out=out, force=True, kinds="drop,crash")
    assert cleared.counterexample is None and cleared.status == "complete"
    assert not (out / "counterexample.csv").exists() and not (out / "replay.toml").exists()
    assert "in 150 runs" in cleared.answer and "73 of the 108 shortest single faults" in cleared.answer
    assert "2 of the 2,556 pairs" in cleared.answer and "75 random mixes" in cleared.answer
    assert "safe" not in cleared.answer and "There may still be one" in cleared.answer


@pytest.mark.parametrize(
    ("node", "kinds", "columns", "least"),
    [
        ("Late", "delay", ("kind", "receiver", "late"), ("delay", "c", 3)),
        ("Twice", "drop,duplicate", ("kind", "round", "late"), ("duplicate", 5, 0)),
        ("Forgetful", None, ("kind", "rounds"), ("crash", 1)),
        ("Impatient", "cut", ("kind", "sender", "rounds"), ("cut", "a", 3)),
    ],
)
def test_each_kind_of_fault_is_found_at_its_least(node, kinds, columns, least):
    faults = hunted(f"planted:{node}", kinds=kinds).counterexample
    assert brief(faults, *columns) == [least]
    if node in ("Twice", "Forgetful"):
        with pytest.raises(pipage.RunError, match="AssertionError"):
            breaches(faults, **DOOR, algorithm=f"planted:{node}")
    else:
        assert breaches(faults, **DOOR, algorithm=f"planted:{node}")


def test_an_error_comes_with_the_users_line_and_the_messages_of_its_round(cli, root):
    file = root / "tests" / "support" / "planted.py"
    flags = (f"--world={file}:Door", f"--algorithm={file}:Twice", "--kinds=duplicate", "--out=hunt")
    out = cli("stress", *flags, "--find=counterexample", "--jobs=1").stdout
    assert "failed in round 5: AssertionError: counted twice" in out and "in on_message" in out
    assert (cli.folder / "hunt" / "report.html").read_text().count(' heavy"') == 2


def test_a_bug_of_another_seed_is_replayed_on_that_seed(capsys):
    faults = hunted("planted:Lucky", seed=1, kinds="drop").counterexample
    assert faults[0]["seed"] > 1 and breaches(faults, **DOOR, algorithm="planted:Lucky")
    assert not breaches(faults, **DOOR, algorithm="planted:Lucky", seed=1)
    assert f"is for seed {faults[0]['seed']}" in capsys.readouterr().err


def test_of_several_algorithms_it_names_the_one_that_fails():
    assert hunted(["planted:Holder", "planted:Twice"], kinds="duplicate").answer.startswith(
        "With planted:Twice"
    )


def test_a_check_may_assert_since_it_sees_only_the_teams_plays():
    assert hunted("planted:Holder", world="planted:StrictDoor", runs=2).counterexample is None
    assert "failed in check in round 1" in hunted("planted:Greedy", world="planted:StrictDoor").answer


def test_a_run_that_fails_by_itself_needs_no_fault():
    found = hunted("planted:Greedy")
    assert found.counterexample == [] and "no added fault" in found.answer


def test_a_failure_that_does_not_repeat_is_said_to(monkeypatch, tmp_path):
    monkeypatch.undo()  # only a new worker gets the variable
    monkeypatch.setenv("MOODY_MARK", str(tmp_path / "mark"))
    assert "did not fail again" in hunted("planted:Moody").answer


@pytest.mark.slow
@pytest.mark.parametrize("node", ["Stuck", "Waiting"])
def test_a_node_that_hangs_is_a_failure(node, monkeypatch):
    monkeypatch.setattr(runner, "_LEAST_PATIENCE", 0.5)
    monkeypatch.setattr(runner, "_PATIENCE", 0)
    found = hunted(f"planted:{node}", runs=1)
    assert "hangs" in found.answer and "planted.py" in found.answer and len(found.counterexample) == 1


def test_learners_are_hunted_too_and_a_world_with_no_check_is_pointed_out(capsys):
    small = {"scenario": "trap", "horizon": 20, "find": "counterexample", "runs": 10, "jobs": 1}
    answer = pipage.stress(**small, algorithm="pb-spr", loss=0.5).answer
    assert "--loss is left out" in capsys.readouterr().err
    assert "in 10 runs" in answer and "crashes" not in answer and "has no check" in answer
    assert "sends no messages" in pipage.stress(**small, algorithm="random").answer


def test_the_form_for_tests_lists_faults_that_can_be_pasted():
    assert pipage.assert_no_counterexample(**DOOR, algorithm=planted.Holder, runs=20).counterexample is None
    with pytest.raises(AssertionError, match="a and b hold the door") as failure:
        pipage.assert_no_counterexample(**DOOR, algorithm=planted.TwoLosses, kinds="drop", jobs=1)
    faults = ast.literal_eval(str(failure.value).partition("fault_file=")[2])
    assert len(faults) == 2 and breaches(faults, **DOOR, algorithm=planted.TwoLosses)
    with pytest.raises(AssertionError, match="seed=7, no loss"):
        pipage.assert_no_counterexample(**DOOR, algorithm=planted.Greedy, seed=7)


@pytest.mark.parametrize("stage", ["_seek", "_smallest"])
def test_a_stopped_hunt_goes_on_from_its_record_to_the_same_answer(stage, monkeypatch, tmp_path):
    whole = hunted_for_losses("planted:TwoLosses")
    save = search._Hunt._save

    def stop(self):
        save(self)
        if ("failure" in self.state) == (stage == "_smallest"):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search, "_SAVING_GAP", -1)
        patch.setattr(search._Hunt, "_save", stop)
        patch.setattr(runner.Runner, "batch_size", 1)
        hunted("planted:TwoLosses", kinds="drop", report=False, out=tmp_path / "out")
    assert pipage.load(tmp_path / "out").status == "interrupted"
    assert json.loads((tmp_path / "out" / "sweep.json").read_text())["hunt"]["runs"] > 0
    resume_any(tmp_path / "out", {"jobs": 1})
    resumed = pipage.load(tmp_path / "out")
    assert (resumed.status, resumed.answer) == ("complete", whole.answer)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"find": "counterexample,loss"}, "a search of its own"),
        ({"fault_file": []}, "leave out --fault-file"),
        ({"algorithm": "local-greedy", "kinds": "crash"}, "a learner can't crash"),
        ({"kinds": "loss"}, "drop, delay, duplicate, crash, cut"),
    ],
)
def test_what_is_refused(settings, message):
    with pytest.raises(pipage.InputError, match=message):
        hunted("planted:Holder", **settings)


def test_a_learner_in_the_list_does_not_spare_the_nodes_their_crashes():
    small = {"world": None, "scenario": "cameras", "agents": 3, "horizon": 9, "kinds": "crash"}
    assert "it began late" in hunted(["local-greedy", "planted:Forgetful"], **small).answer


def test_a_counterexample_is_not_removed_by_the_run_that_replays_it_nor_is_a_copy(tmp_path):
    found, other = tmp_path / "found", tmp_path / "other"
    hunted("planted:Greedy", out=found, report=False)
    with pytest.raises(pipage.InputError, match="which this work reads"):
        pipage.run(found / "replay.toml", fault_file=found / "counterexample.csv", out=found, force=True)
    plain = {"algorithm": "random", "horizon": 1, "trials": 1, "report": False, "out": other, "force": True}
    pipage.compare(**plain)
    shutil.copy(found / "counterexample.csv", other)
    assert pipage.compare(**plain).counterexample is None and (other / "counterexample.csv").exists()
    with pytest.raises(pipage.InputError, match="not from this folder's search"):
        hunted("planted:Greedy", out=other, force=True)


def test_a_file_of_the_users_is_not_overwritten(tmp_path):
    (tmp_path / "replay.toml").write_text("format = 1\n")
    with pytest.raises(pipage.InputError, match=r"replay\.toml is not from this"):
        hunted("planted:Greedy", out=tmp_path, force=True)
    assert [file.name for file in tmp_path.iterdir()] == ["replay.toml"]


@given(
    st.integers(1, 60), st.lists(st.sets(st.integers(0, 59), max_size=4), min_size=1, max_size=4), st.data()
)
def test_what_is_shrunk_fails_and_has_no_fault_to_spare(count, causes, data):
    """A run fails if it has all faults of any cause, unless their number is one that masks the bug."""
    masked = data.draw(st.sets(st.integers(0, count - 1), max_size=count // 3))

    def fails(faults):
        rounds = {fault.round for fault in faults}
        return len(rounds) not in masked and any({n % count for n in cause} <= rounds for cause in causes)

    def first_failure(tried):
        return next(
            ((n, start._replace(faults=one.faults)) for n, one in enumerate(tried) if fails(one.faults)), None
        )

    start = Failure(0, [Fault("drop", n) for n in range(count)], count, "check", "")
    faults = [start, *shrink(start, first_failure)][-1].faults
    assert fails(faults) and not any(fails(faults[:n] + faults[n + 1 :]) for n in range(len(faults)))


def test_the_systematic_attempts_are_each_single_fault_and_pair_once_as_the_answer_counts_them():
    survey = Survey(
        agents=2,
        horizon=4,
        steps=1,
        nodes=True,
        messages=5,
        links=[(0, 1), (1, 0)],
        rounds=[1, 2, 3],
        seconds=0,
    )
    tried = [one for one in itertools.islice(attempts([survey], [0], KINDS), 500) if one.label != "mix"]
    assert (
        Counter(one.label for one in tried) == systematic_totals(survey, KINDS) == {"single": 26, "pair": 10}
    )
    assert len(set(map(repr, tried))) == 36


def test_a_world_whose_time_limit_is_0_is_hunted_all_the_same():
    class Brittle(pipage.Node):
        def on_round(self):
            self.broadcast(self.round)

        def on_message(self, sender, body):
            assert body == self.round

    given = {"agents": 2, "topology": "complete", "horizon": 4, "trials": 1, "jobs": 1}
    assert pipage.stress("cameras", algorithm=Brittle, find="counterexample", **given).counterexample
