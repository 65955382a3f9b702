"""`--engine live`, with real processes and datagrams. On a loaded machine any agent may be late."""

import re
import signal
import statistics

import paced
import psutil
import pytest
from stage import flags, free_port

import pipage
from pipage import InputError
from pipage.launcher.outages import outages
from pipage.launcher.resuming import resume_any
from pipage.report.watch_page import WatchPage
from pipage.rundir.csv_files import read_table
from pipage.rundir.following import Follower

pytest_plugins = ["stage"]
FILE = paced.__file__


def start(stage, *more, command="run", world="Paced", node="Steady", **settings):
    given = {"world": f"{FILE}:{world}", "algorithm": f"{FILE}:{node}", "round_time": 40, "out": stage.out}
    return stage.start(command, "--engine=live", "--no-report", "--trace", *flags(**given | settings), *more)


def await_round_of(stage, players):
    """Wait for a round, from now on, in which just these agents play."""

    def rounds():
        rows = read_table(file) if (file := stage.out / "rounds.csv").exists() else []
        return ["".join(re.findall(r"(\w)-", row["sites"] or "")) for row in rows]

    before = len(rounds())
    stage.cli.until(lambda: players in rounds()[before:])


def log_of(stage, agent):
    return next(stage.out.glob(f"logs/agent-*-{agent}.log")).read_text()


def process_of(stage, agent):
    return psutil.Process(int(re.findall(r"is process (\d+)", log_of(stage, agent))[-1]))


def finish(stage, run):
    (stage.scratch / "done").touch()
    stage.ends(run)
    return pipage.load(stage.out)


def spells(run, cause):
    return [one for one in run.summary["outages"] if one["cause"] == cause]


def test_the_rest_play_on_when_an_agent_is_killed_and_it_rejoins(stage):
    run = start(stage, restarts=1, horizon=70)
    for _ in range(2):  # it is started again once, and then left dead
        await_round_of(stage, "abc")
        process_of(stage, "b").kill()
        await_round_of(stage, "ac")
    (stage.scratch / "done").touch()
    said = re.findall(r"Agent b exited .*Killed.*, and (.*)", stage.ends(run))
    assert len(said) == 2 and "restart 1 of 1" in said[0] and "stays dead: --restarts is 1" in said[1]
    run = pipage.load(stage.out)
    first, second = spells(run, "down")
    assert (first["agent"], second["agent"], second["last"]) == ("b", "b", 70)
    assert first["last"] + 1 < second["first"]
    for one in (first, second):
        assert one["cost"] == 2 * (one["last"] - one["first"] + 1) and 0 < one["reward"] <= 5
    assert (run.status, run.digest, len(run.blocks)) == ("complete", None, 70)
    assert "can't be repeated" in run.summary["notes"][-1]
    assert run.recommendation == {"a": ["a-gate"], "b": ["b-yard"], "c": ["c-shed"]}

    links = read_table(stage.out / "traffic.csv")
    assert len(links) == 6 and all(link["delivered"] for link in links)
    assert (run.messages, run.bytes) == tuple(
        sum(link[key] for link in links) for key in ("messages", "bytes")
    )
    assert run.summary["delivered"] < 1 and run.dropped == 0  # messages to the dead are no fault's doing
    seen = Follower(stage.out).snapshot()
    assert "Dead or disconnected" in WatchPage(stage.out).of_run(seen, outages(seen))["outages"]
    stage.cli.until(stage.left_nothing)


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"algorithm": "feasible"}, "feasible. It runs local-greedy, local-bandit, dsa"),
        ({"algorithm": "osg"}, "can't play osg"),
        ({"channel": "csma"}, "no shared --channel"),
        ({"precision": 8}, "--precision"),
        ({"agents_per_process": 2}, "leave out --agents-per-process"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "pipage coordinator"),
        ({"algorithm": "rag", "round_time": 20}, "--round-time of at least 25 ms"),
    ],
)
def test_what_it_cant_do_is_refused_before_a_folder_is_made(tmp_path, settings, advice):
    with pytest.raises(InputError, match=advice):
        pipage.run("trap", **{"algorithm": "dsa"} | settings, engine="live", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_live_work_is_neither_searched_nor_mixed_with_simulated_work(tmp_path):
    with pytest.raises(InputError, match="search with --engine inline"):
        pipage.stress("trap", algorithm="dsa", engine="live", find="loss")
    pipage.run("trap", algorithm="dsa", engine="inline", horizon=2, report=False, out=tmp_path)
    with pytest.raises(InputError, match="begun with --engine inline"):
        resume_any(tmp_path, {"engine": "live"})


@pytest.mark.slow
@pytest.mark.parametrize("rounds_late", [0, 3])
def test_a_mixed_team_is_told_and_hears_what_it_would_in_the_simulator(stage, rounds_late):
    links = {"latency": 150 * rounds_late, "loss": 0.4, "round_time": 150, "horizon": 20}
    run = finish(stage, start(stage, f"--assign=c={FILE}:Rewarded", **links))
    told = {agent: re.findall(r"told (\d+) (\S+) (.*)", log_of(stage, agent)) for agent in "ac"}
    rewards = [0, *(block["reward"] for block in run.blocks)]
    assert told["a"] and all(row[1:] == ("None", f"a in {row[0]}") for row in told["a"])
    assert any(rewards) and all(float(reward) == rewards[int(t) - 1] for t, reward, _ in told["c"])

    heard = {int(sent): int(now) for sent, now in re.findall(r"heard b (\d+) (\d+)", log_of(stage, "a"))}
    assert statistics.mode(now - sent for sent, now in heard.items()) == rounds_late
    twin = stage.cli.folder / "twin"
    pipage.run(
        world=paced.Paced,
        algorithm=paced.Steady,
        engine="inline",
        trace=True,
        report=False,
        out=twin,
        **links,
    )
    rows = [
        row for row in read_table(twin / "messages.csv") if (row["sender"], row["receiver"]) == ("b", "a")
    ]
    lost = {row["round"] for row in rows if row["fate"] == "loss"}
    assert (
        len(lost) > 4 and len(lost & heard.keys()) <= 1
    )  # a stalled sender's message may leave a round late


@pytest.mark.slow
def test_learners_share_the_targets_and_a_crashed_one_comes_back(stage):
    faults = "crash:agent=b:from=0.1:to=0.2+silence:agent=c:from=0.15:to=0.25"
    given = {"algorithm": "local-bandit", "fault": faults, "horizon": 100, "round_time": 50}
    run = finish(stage, start(stage, world="Paced:quick=100", **given))
    ((crash,), (silence,)) = spells(run, "crash"), spells(run, "silence")
    assert (crash["agent"], silence["agent"]) == ("b", "c") and crash["first"] <= 11 and crash["last"] >= 20
    rows = read_table(stage.out / "rounds.csv")
    assert not any("b-" in (row["sites"] or "") for row in rows[10:20])
    assert any(row["reward"] == 7 for row in rows[25:])
    assert run.summary["faults"]["crash"] and sorted(map(len, run.recommendation.values())) == [1, 1, 1]


@pytest.mark.slow
def test_a_node_that_is_too_slow_is_late_and_the_run_says_what_to_try(stage):
    run = finish(stage, start(stage, f"--assign=b={FILE}:Slow", horizon=20))
    assert not any("b-" in (row["sites"] or "") for row in read_table(stage.out / "rounds.csv"))
    assert [one["cost"] for one in run.summary["outages"] if one["agent"] == "b"] == [None]
    assert int(re.findall(r"Try --round-time (\d+)", " ".join(run.summary["warnings"]))[0]) >= 120


@pytest.mark.slow
def test_a_program_starts_before_its_agent_joins_and_as_in_the_simulator(stage, root):
    slow = stage.cli.folder / "slow.sh"
    slow.write_text(f'sleep 2; tee -a "$1" | sh {root}/tests/nodes/steady.sh')
    live, simulated = stage.cli.folder / "live.txt", stage.cli.folder / "simulated.txt"
    run = finish(stage, start(stage, f"--assign=b=exec:sh {slow} {live}", horizon=10, round_time=100))
    assert any("b-" in (row["sites"] or "") for row in read_table(stage.out / "rounds.csv"))
    assert not spells(run, "down")
    nodes = {"algorithm": f"{FILE}:Steady", "assign": [f"b=exec:sh {slow} {simulated}"]}
    pipage.run(world=paced.Paced, **nodes, engine="inline", horizon=1)
    assert live.read_text().splitlines()[0] == simulated.read_text().splitlines()[0]


@pytest.mark.slow
def test_a_node_that_raises_ends_the_run_with_its_traceback(stage):
    run = start(stage, f"--assign=b={FILE}:Raising")
    errors = run.communicate(timeout=90)[1]
    assert run.returncode == 1 and re.search(r"agent b failed in round \d+: ZeroDivisionError", errors)
    assert "in on_round" in errors and "live_node.py" not in errors
    stage.cli.until(stage.left_nothing)


@pytest.mark.slow
def test_an_ended_coordinator_leaves_no_agent_and_the_run_can_be_resumed(stage):
    run = start(stage, "--fault=silence:agent=b:from=0:to=1", horizon=45)
    stage.cli.until(lambda: (stage.out / "checkpoint.bin").exists())
    run.send_signal(signal.SIGINT)
    assert "pipage resume" in stage.ends(run, 130)
    stage.cli.until(stage.left_nothing)
    run = stage.start("resume", stage.out)
    stage.logged(r"(?s)playing live.*playing live")
    run.kill()
    run.wait(60)
    stage.cli.until(stage.left_nothing)
    run = finish(stage, stage.start("resume", stage.out))
    assert [block["block"] for block in run.blocks] == list(range(1, 46))
    assert [(one["first"], one["last"]) for one in spells(run, "silence")] == [(1, 45)]
    assert run.messages == sum(link["messages"] for link in read_table(stage.out / "traffic.csv"))
    assert "was resumed at round" in run.summary["warnings"][-1]


@pytest.mark.slow
def test_agents_that_others_start_may_come_late_or_freeze_and_keep_what_they_know(stage):
    port = free_port()

    def join(name):
        return stage.start(
            "agent", f"--coordinator=127.0.0.1:{port}", *flags(learner=f"{FILE}:Steady", name=name)
        )

    first, second, stranger = map(join, "abz")
    for agent in (first, second):  # so that their start-up doesn't count against the time-out
        assert "waiting for the key file" in agent.stderr.readline()
    timeouts = {"join_timeout": 5, "link_timeout": 2, "round_time": 100}
    run = start(stage, command="coordinator", bind=f"127.0.0.1:{port}", horizon=70, **timeouts)
    await_round_of(stage, "ab")
    late = join("c")
    await_round_of(stage, "abc")
    second.send_signal(signal.SIGSTOP)
    stage.logged("agent b is down")
    second.send_signal(signal.SIGCONT)
    await_round_of(stage, "abc")
    run = finish(stage, run)
    assert {(one["agent"], one["first"] == 1) for one in spells(run, "down")} >= {("c", True), ("b", False)}
    assert second.communicate(timeout=60)[0].count("started") == 1
    assert [agent.wait(60) for agent in (first, second, late)] == [0, 0, 0]
    assert "this run has no agent 'z'" in stage.ends(stranger, 2)


@pytest.mark.slow
def test_a_sweep_plays_the_algorithms_that_can_run_live(cli):
    done = cli(
        "compare", "cameras", *flags(agents=2, engine="live", horizon=3, trials=1, out="sweep"), "--no-report"
    )
    assert "osg is left out" in done.stderr
    trials = pipage.load(cli.folder / "sweep").trials
    assert [(row["algorithm"], row["digest"]) for row in trials] == [
        ("local-greedy", None),
        ("local-bandit", None),
    ]
