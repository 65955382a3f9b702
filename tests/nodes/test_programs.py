"""Nodes in other languages, by `exec:`."""

import json
import os
import shlex
import shutil
import subprocess
import sys

import pytest
from stage import flags

import pipage
from pipage.agents.registry import allowed_algorithm
from pipage.agents.runtime.inline import InlineTeam
from pipage.coordinator import loop
from pipage.coordinator.engine import AgentLost

pytest_plugins = ["stage"]
ROUGH = {"agents": 6, "horizon": 30, "loss": 0.2, "delay": 1, "fault": "crash", "method": "none"}


@pytest.fixture(scope="module")
def turns(tmp_path_factory, request):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    program = tmp_path_factory.mktemp("a folder") / "turns"
    source = request.config.rootpath / "examples/c_node/turns.c"
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-o", program, source], check=True)
    return f"exec:{shlex.quote(str(program))}"


def test_the_c_node_and_its_python_twin_give_one_digest(root, turns, monkeypatch):
    twin = pipage.run("cameras", algorithm=f"{root}/examples/c_node/turns.py:Turns", engine="inline", **ROUGH)
    real = pipage.run("cameras", algorithm=turns, agents_per_process=2, **ROUGH)
    assert (real.digest, real.bytes, real.algorithm) == (twin.digest, twin.bytes, "exec:turns")
    assert not real.summary["warnings"] and twin.mean_reward > twin.random_reward

    gather, losses = InlineTeam.gather, [24]

    def losing(self, block):
        if block in losses:
            losses.clear()
            raise AgentLost
        return gather(self, block)

    monkeypatch.setattr(loop, "_LEAST_CHECKPOINT_GAP", -1.0)
    monkeypatch.setattr(loop, "_CHECKPOINT_SHARE", -1.0)
    monkeypatch.setattr(InlineTeam, "gather", losing)
    assert pipage.run("cameras", algorithm=turns, engine="inline", **ROUGH).digest == twin.digest


def test_the_events_are_as_the_manual_has_them(tmp_path, monkeypatch):
    (tmp_path / "log.py").write_text(
        "import json, sys\n"
        "for line in sys.stdin:\n"
        "    print(line, end='', file=open(sys.argv[1], 'a'), flush=True)\n"
        "    if 'round' == json.loads(line).get('event'):\n"
        "        print(json.dumps({'call': 'gains', 'given': []}), flush=True)\n"
        "    else:\n"
        "        print(json.dumps({'call': 'done'}), flush=True)\n"
    )
    monkeypatch.chdir(tmp_path)
    command = f"exec:{shlex.quote(sys.executable)} log.py events:rate=0.5:mode=fast"
    given = {"objective": len, "sites": {"é": ["x"], "b": ["y"]}, "horizon": 2, "engine": "inline"}
    run = pipage.run(**given, algorithm="dsa", assign={"é": command})
    start, *rest = map(json.loads, (tmp_path / "events").read_text().splitlines())
    news = {"round": 1, "neighbours": ["b"], "reward": None, "observation": None}
    assert 0 <= start.pop("seed") < 2**31
    assert start == {"event": "start", "name": "é", "sites": ["x"], "budget": 1, "steps": 1, **news} | {
        "feedback": "all-gains",
        "parameters": {"rate": 0.5, "mode": "fast"},
    }
    ending = [{"event": "message", "sender": "b", "body": ["y"]}, {"event": "step", "step": 1}]
    assert rest[:4] == [{"event": "round"} | news, {"gains": {"x": 0}}, *ending]
    assert rest[5] == {"gains": {"x": 1}} and 'no "state"' in run.summary["warnings"][0]


DONE = """echo '{"call":"done"}'"""


@pytest.mark.parametrize(
    ("script", "words", "engine"),
    [
        ("sleep 300 & wait", 'did not print {"call": "done"} and flush its output within 0.5 s', "processes"),
        (f"read x; {DONE}; sleep 300 >/dev/null & exit 3", "its program exited with status 3", "inline"),
        (
            f"read x; {DONE}; read x; printf '%s\\n' '{{\"call\":\"done\"}}' x; sleep 300",
            "'x' after its done",
            "inline",
        ),
        ("echo hello; sleep 300", "printed 'hello', which is no JSON object", "inline"),
        ("""echo '{"call":"fly"}'; sleep 300""", 'has no "call" that is one of send', "inline"),
        ("""echo '{"call":"send","body":1}'; sleep 300""", 'lacks "to"', "inline"),
        ("""yes '{"call":"play","sites":[]}'""", "within 0.5 s", "inline"),
        ("cat /dev/zero", "a line of over 8 MiB", "inline"),
    ],
)
def test_a_program_that_misbehaves_gets_a_clear_error_and_leaves_no_process(stage, script, words, engine):
    (stage.cli.folder / "node.sh").write_text(script)
    given = flags(algorithm="exec:sh node.sh:timeout=0.5", engine=engine, horizon=5, out=stage.out)
    errors = stage.ends(stage.start("run", "trap", *given), 1)
    assert "failed in round 1: " in errors and words in errors
    stage.cli.until(stage.left_nothing, 10)


def test_no_program_outlives_a_killed_run(stage):
    (stage.cli.folder / "node.sh").write_text('touch "$TMPDIR/at-1"; sleep 300 & wait')
    run = stage.start("run", "trap", *flags(algorithm="exec:sh node.sh", engine="inline", out=stage.out))
    stage.reach(1)
    run.kill()
    run.wait()
    stage.cli.until(lambda: not stage.processes(), 10)


def test_a_command_that_cannot_run_is_refused_before_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").touch()
    for command, words in (
        ("exec:mine", r"write \./mine"),
        ("exec:./mine", "can be run"),
        ("exec:'", "quotation"),
    ):
        with pytest.raises(pipage.InputError, match=words):
            pipage.run("trap", algorithm=command)
    assert os.listdir() == ["mine"]


def test_no_peer_can_name_a_command():
    with pytest.raises(pipage.InputError, match="name it with --learner"):
        allowed_algorithm("exec:touch hacked", ["mine.py:Mine"])
    found = allowed_algorithm("exec:touch hacked:p=1", ["exec:./mine --quiet"])
    assert (found.arguments["command"], found.arguments["start"]["parameters"]) == (
        ["./mine", "--quiet"],
        {"p": 1},
    )
