"""The files that `pipage compose` writes. test_docker.py runs them."""

import pytest
import yaml
from stage import GATED

from pipage import InputError
from pipage.launcher.cli import coordinator
from pipage.launcher.compose import write_compose
from pipage.scenarios.files import resolve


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
    assert mounts["coordinator"]["/data/events/$$a: b.csv"]["source"] == "./$$a: b.csv"
    assert [mount["read_only"] for mount in mounts["coordinator"].values()] == [True] * 3
    assert list(mounts["agent-1"]) == list(mounts["agent-2"]) == ["/data/algorithm/gated.py"]
    assert {services[f"agent-{n}"]["command"][-1] for n in (1, 2)} == {'--name=$${X}: "é" #', "--name=no"}
    assert "--learner=/data/algorithm/gated.py:Gated" in services["agent-1"]["command"]
    assert not any("ports" in service for service in services.values())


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
