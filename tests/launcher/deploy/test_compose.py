"""The files that `pipage compose` writes. test_docker.py runs them."""

import subprocess
import sys

import pytest
import yaml
from stage import GATED, LEARNERS

import pipage
from pipage import InputError
from pipage.launcher.cli.host_commands import coordinator
from pipage.launcher.container import earlier_run
from pipage.launcher.deploy.compose import write_compose
from pipage.scenarios.scenario_files import resolve


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def services(scenario=None, **given):
        write_compose(scenario, given, tmp_path / "compose.yml")
        return yaml.safe_load((tmp_path / "compose.yml").read_text())["services"]

    return services


def test_the_shipped_file_is_the_written_one(root, monkeypatch, capsys):
    monkeypatch.chdir(root)
    write_compose(None, {}, None)
    assert capsys.readouterr().out == (root / "docker-compose.yml").read_text()


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("compose.yml", ""),
        ("live.yml", "-f live.yml "),
        ("a b.yml", "-f 'a b.yml' "),
        ("é\n.yml", "-f THIS_FILE "),
    ],
)
def test_the_file_says_how_to_start_it(tmp_path, name, flag):
    write_compose("trap", {}, tmp_path / name)
    assert f"`docker compose {flag}up`" in (tmp_path / name).read_text().splitlines()[0]


def test_a_live_run_is_named_to_the_coordinator_and_the_inline_engine_is_refused(write):
    assert "--engine=live" in write("trap", engine="live", algorithm="dsa")["coordinator"]["command"]
    for engine, reason in (("live", "can't play feasible"), ("inline", "use processes or live")):
        with pytest.raises(InputError, match=reason):
            write("trap", engine=engine, force=True)


def test_the_coordinator_gets_every_setting_and_each_seat_an_agent(write):
    given = {"agents": 3, "budget": "1=2,2=1,3=1", "sites_per_agent": "3,4,5", "topology": "random:p=0.9"}
    given |= {"loss": 0.1, "trace": True, "report": False, "restarts": 0, "link_timeout": 3, "horizon": 500}
    services = write("stationary", **given)
    parsed = coordinator.make_context("coordinator", services.pop("coordinator")["command"][1:]).params
    flags = {name: value for name, value in parsed.items() if name not in ("bind", "key", "directory")}
    assert resolve(flags.pop("scenario"), flags) == resolve("stationary", given)
    assert [agent["command"][-2:] for agent in services.values()] == [
        ["--link-timeout=3.0", f"--name={name}"] for name in "123"
    ]
    assert {agent["restart"] for agent in services.values()} == {"no"}
    assert list(write(algorithm="sequential-greedy", force=True)) == ["coordinator", "agent-1"]


def test_data_reaches_the_coordinator_alone_and_text_stays_text(write, tmp_path):
    (tmp_path / "$a: b.csv").write_text("x,y\n0,0\n1,1\n")
    (tmp_path / "sites.csv").write_text('site,agent,x,y\na,"${X}: ""é"" #",0,0\nb,no,1,1\n', encoding="utf-8")
    services = write(events="$a: b.csv", sites="sites.csv", radius=2, algorithm=GATED)
    mounts = {
        name: {mount["target"]: mount for mount in service["volumes"] if isinstance(mount, dict)}
        for name, service in services.items()
    }
    assert mounts["coordinator"][f"{tmp_path}/$$a: b.csv"]["source"] == "./$$a: b.csv"
    assert [mount["read_only"] for mount in mounts["coordinator"].values()] == [True] * 3
    assert list(mounts["agent-1"]) == list(mounts["agent-2"]) == [str(LEARNERS)]
    assert {services[f"agent-{n}"]["command"][-1] for n in (1, 2)} == {'--name=$${X}: "é" #', "--name=no"}
    assert f"--learner={GATED}" in services["agent-1"]["command"]
    assert not any("ports" in service for service in services.values())


def test_files_and_results_keep_their_paths_unless_the_container_needs_the_place(write, tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "real.txt").write_text("site,x,y\na,0,0\nb,1,1\n")
    (tmp_path / "both.csv").symlink_to("real.txt")
    given = {"events": "deep/../both.csv", "sites": "both.csv", "radius": 2}
    service = write(**given, out="my run")["coordinator"]
    assert service["working_dir"] == str(tmp_path)
    assert {f"--events={tmp_path}/both.csv", f"--out={tmp_path}/my run"} < set(service["command"])
    _, results, _, file = service["volumes"]
    assert results == f"./my run:{tmp_path}/my run"
    assert (file["source"], file["target"]) == ("./real.txt", f"{tmp_path}/both.csv")
    for taken in ("/tmp", "/usr", "/key"):
        assert f"{taken}:/data{taken}" in write(out=taken, force=True)["coordinator"]["volumes"]


def test_an_algorithm_keeps_its_parameters(write, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from pipage.agents.algorithms.feasible import Feasible\n"
        "class Mine(Feasible):\n"
        "    def __init__(self, seat, *, haste: float = 1.0):\n"
        "        super().__init__(seat)\n"
    )
    services = write(algorithm="mine.py:Mine:haste=0.3")
    assert f"--algorithm={tmp_path}/mine.py:Mine:haste=0.3" in services["coordinator"]["command"]
    assert f"--learner={tmp_path}/mine.py:Mine:haste=0.3" in services["agent-1"]["command"]
    services = write(algorithm="bandit:rate=2", force=True)
    assert "--algorithm=bandit:rate=2" in services["coordinator"]["command"]
    assert "--learner" not in " ".join(services["agent-1"]["command"])  # the briefing names a built-in one


def test_force_replaces_the_file_and_never_a_run(write, tmp_path, capsys):
    (tmp_path / "mine.toml").write_text('force = true\nout = "kept"\n')
    assert "--force" not in write("mine.toml")["coordinator"]["command"]
    with pytest.raises(InputError, match="exists"):
        write("mine.toml")
    assert "--force" not in write(out="kept", force=True)["coordinator"]["command"]
    write_compose(None, {"force": True}, None)
    assert "--force does nothing without --file" in capsys.readouterr().err


def test_a_second_up_goes_on_only_with_the_same_run(tmp_path):
    (places := tmp_path / "places.csv").write_text("site,agent,x,y\na,n,0,0\nb,s,1,1\n")
    given = {"events": places, "sites": places, "radius": 2, "horizon": 20, "report": False}
    given["out"] = out = tmp_path / "out"
    assert earlier_run(resolve(None, given)) is None
    pipage.run(engine="inline", **given)
    assert earlier_run(resolve(None, given | {"restarts": 7, "engine": "processes"})) == out
    with pytest.raises(InputError, match="another --radius"):
        earlier_run(resolve(None, given | {"radius": 3}))
    places.write_text(places.read_text().replace("1,1", "1,2"))
    with pytest.raises(InputError, match=r"another version of .*places\.csv"):
        earlier_run(resolve(None, given))


def test_writing_a_file_does_not_load_the_command_line():
    check = (
        "import sys, pipage.launcher.deploy.compose; sys.exit('pipage.launcher.cli.commands' in sys.modules)"
    )
    subprocess.run([sys.executable, "-P", "-c", check], check=True)


def test_nothing_is_overwritten_unasked_or_written_for_bad_input(write, tmp_path):
    for given, cause in (
        ({"topology": "absent.csv"}, "is no file"),
        ({"algorithm": "gated:Gated"}, "name its file"),
        ({"out": "a:b"}, "colon"),
    ):
        with pytest.raises(InputError, match=cause):
            write(**given)
    assert not list(tmp_path.iterdir())
    (tmp_path / "compose.yml").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        write()
    assert (tmp_path / "compose.yml").read_text() == "mine"
