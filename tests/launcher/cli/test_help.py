"""What the command line says of itself: --help, its examples, and `pipage list`."""

import re
import shlex
import socket

import pytest
from click.testing import CliRunner

import pipage
from pipage.agents import registry
from pipage.launcher.cli.commands import cli as root_command
from pipage.protocol.parameters import Parameter
from pipage.scenarios.config import network_names
from pipage.scenarios.config.network_names import FAULTS, TOPOLOGIES, Named
from pipage.scenarios.registry import SCENARIOS

COMMANDS = root_command.commands


def said(*args, width=110):
    result = CliRunner().invoke(root_command, args, catch_exceptions=False, terminal_width=width)
    assert result.exit_code == 0, result.output
    return result.output


def examples(name):
    """As a user would copy them from the help."""
    shown = said(name, "--help").partition("Examples:")[2]
    return [shlex.split(line)[1:] for line in re.findall(r"^ +(pipage .*)$", shown, re.M)]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_few_flags_lead_then_come_the_examples_and_no_flag_is_left_out(name):
    before, after = (
        re.findall(r"^  (?:-\w, )?(--[\w-]+)(?! --)\s", part, re.M)
        for part in said(name, "--help").split("Examples:")
    )
    assert 1 <= len(before) <= 9
    every = [one for param in COMMANDS[name].params for one in param.opts if one.startswith("--")]
    assert sorted(before + after) == sorted([*every, "--help"])


def test_no_summary_is_cut_short_on_a_narrow_terminal():
    assert "...\n" not in said("--help", width=80).partition("\n")[2]


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_shows_examples_that_it_accepts(name):
    assert examples(name)
    for first, *args in examples(name):
        assert first == name
        COMMANDS[name].make_context(name, args)


@pytest.mark.slow
def test_the_examples_run(cli, root):
    (cli.folder / "examples").symlink_to(root / "examples")
    (cli.folder / "links.csv").write_text("source,target,loss\na,b,0.1\nb,c,0.2\nc,a,0\n")
    short = ("--horizon", 40, "--no-report")
    sweep = (*short, "--trials", 1, "--jobs", 1)
    shorter = {"run": short, "compare": sweep, "stress": sweep, "design": sweep}
    for name in COMMANDS:
        if name not in ("reproduce", "watch", "coordinator", "agent"):  # the first two have their own tests
            for args in examples(name):
                assert "warning" not in cli(*args, *shorter.get(name, ())).stderr

    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"  # of two flags, the later one counts
    team = [cli.start(*examples("coordinator")[0], *short, "--bind", address)]
    cli.until((cli.folder / "pipage.key").exists)
    anyone, second = examples("agent")
    team += [cli.start(*args, "--coordinator", address) for args in (second, [*anyone, "--name", 1])]
    for process in team:
        errors = process.communicate(timeout=120)[1]
        assert process.returncode == 0, errors


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("algorithms", registry.NAMES),
        ("scenarios", SCENARIOS),
        ("topologies", TOPOLOGIES),
        ("faults", FAULTS),
    ],
)
def test_every_entry_is_listed_with_a_description(kind, names):
    assert re.findall(r"^  (\S+) +\S", said("list", kind), re.M) == list(names)
    assert said("list", kind) in said("list")


def test_a_scenario_is_listed_with_its_own_settings_and_defaults():
    still, quakes = (said("list", "scenarios", name) for name in ("stationary", "earthquakes"))
    assert re.search(r"--laps 0 +How often", still) and "--sources 1000" in still and "--radius" not in still
    assert "--radius 100" in quakes and "--laps" not in quakes


def test_a_new_entry_is_listed_with_its_parameters(monkeypatch):
    class Eager(pipage.Learner):
        """Never waits.

        More words.
        """

        def __init__(self, seat, *, haste=0.25):
            super().__init__(seat)

    monkeypatch.setitem(registry.BUILT_IN, "eager", Eager)
    wheel = Named("A hub.", {"spokes": Parameter(5, int, "how many")})
    monkeypatch.setitem(network_names.TOPOLOGIES, "wheel", wheel)
    assert re.search(
        r"eager +Never waits\. Feedback: \S+\n.*haste=0\.25\n.*wheel +A hub\.\n +spokes=5 +how many\n",
        said("list"),
        re.S,
    )


def test_a_users_learner_is_listed_even_if_a_parameter_has_no_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "import pipage, typing\n"
        "class Mine(pipage.Learner):\n"
        "    'Mine \\x1b[31m.'\n"
        "    def __init__(self, seat, *, size: typing.Annotated[int, 'how large']): ...\n"
    )
    text = said("list", "algorithms", "mine.py:Mine")
    assert re.search(r"size=\.\.\. +\(required\) how large", text)
    assert "Mine \\x1b[31m." in text and "feasible" not in text


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["algorithms", "best"], "unknown algorithm 'best'"),
        (["algorithms", "json:loads"], "not a subclass"),
        (["scenarios", "harvest"], "unknown scenario 'harvest'"),
        (["topologies", "rign"], "unknown topology 'rign'"),
    ],
)
def test_an_unknown_name_is_bad_input(args, cause):
    with pytest.raises(pipage.InputError, match=cause):
        said("list", *args)
