"""Compose files on the real Docker engine. It is one test, so that one worker builds the image once."""

import html
import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import time

import paced
import pytest
import yaml
from base_image import import_base
from conftest import Cli
from stage import LEARNERS

import pipage
from pipage.launcher.outages import outages
from pipage.rundir.csv_files import read_table
from pipage.rundir.following import Follower

OWNER = (1234, 2345)
"""Who owns the clone, if the tests run as root and can choose."""
WITH_A_PARAMETER = """
class Picky(Gated):
    def __init__(self, seat, *, word="none"):
        assert word == "please"
        super().__init__(seat)
"""
STOPPING_OBJECTIVE = """
import os, signal
if os.path.exists("/key/pipage.key"):
    os.kill(os.getpid(), signal.SIGTERM)  # what a stop sends, while the input is being read
def worth(sites):
    return sum(map(ord, sites)) ** 0.5 / 20
"""


def docker(*args, check=True):
    done = subprocess.run(["docker", *args], capture_output=True, text=True, timeout=120)
    assert not (check and done.returncode), done.stderr
    return done


class Project:
    """A fresh clone under a name of its own, with the base image swapped for one made here."""

    def __init__(self, root, folder):
        self.folder, self.name = folder, f"pipagetest{secrets.token_hex(4)}"
        self.tool = (
            ["docker-compose"]
            if docker("compose", "version", check=False).returncode
            else ["docker", "compose"]
        )
        self.started = []
        shutil.copytree(
            root, folder, ignore=shutil.ignore_patterns(".venv*", ".git", "runs", "build", "site")
        )
        if os.getuid() == 0:
            os.chown(folder, *OWNER)

    def compose(self, *args):
        services = yaml.safe_load((self.folder / "docker-compose.yml").read_text())["services"]
        same = {name: {"image": self.name} for name in services}
        # The BLAS kernel is part of what makes a machine the same.
        same = {name: keys | {"environment": ["OPENBLAS_CORETYPE"]} for name, keys in same.items()}
        (self.folder / "docker-compose.override.yml").write_text(yaml.safe_dump({"services": same}))
        with (self.folder / "output").open("w") as output:
            command = [*self.tool, "-p", self.name, *args]
            self.started.append(subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=output))
        return self.started[-1]

    def write(self, cli, *flags):
        cli("compose", *flags, "--file=docker-compose.yml", "--force", cwd=self.folder)
        return self.compose("up", "--remove-orphans")

    def stop(self, up, how="stop"):
        """Stop as a user does. Docker would kill a container that took 10 s, which shows as status 137."""
        if how == "stop":
            subprocess.run([*self.tool, "-p", self.name, "stop"], cwd=self.folder, check=True, timeout=100)
        else:
            up.send_signal(signal.SIGINT)
        up.wait(100)
        statuses, containers = self.statuses(), self.containers()
        assert statuses.pop("coordinator") == 130, self.log()
        assert set(statuses.values()) <= {0, 143}  # 143: stopped before Python had started
        assert not any(each["RestartCount"] for each in containers.values())
        assert "FATAL" not in self.log() and "Traceback" not in self.log()

    def log(self):
        """All that the coordinator has printed. `up` shows nothing after Ctrl-C."""
        done = docker("logs", self.containers()["coordinator"]["Id"])
        return done.stdout + done.stderr

    def names_only_real_paths(self, run):
        """In what the containers printed, and in what they wrote for the user to read."""
        texts = [
            self.output(),
            self.log(),
            *((run / name).read_text() for name in ("scenario.toml", "setup.json")),
        ]
        if (run / "report.html").exists():
            texts.append(html.unescape((run / "report.html").read_text()))
        for text in texts:
            text = text.replace(str(self.folder.parent), "HOST")
            assert not re.findall(r"(?<![\w/+])/(?:data|work|key|host)/.*", text)
        printed = re.findall(r"^(?:Files|Report): (.*)", self.log(), re.MULTILINE)
        printed += [path.strip("'") for path in re.findall(r"pipage resume (.*)", self.log())]
        assert printed and all((self.folder / path).exists() for path in printed)

    def ends(self, process):
        assert process.wait(200) == 0, self.output()

    def output(self):
        return (self.folder / "output").read_text()

    def containers(self):
        ids = docker("ps", "-aq", f"--filter=label=com.docker.compose.project={self.name}").stdout.split()
        found = json.loads(docker("inspect", *ids, check=False).stdout) if ids else []  # some may be going
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in found}

    def statuses(self):
        Cli.until(lambda: not any(each["State"]["Running"] for each in self.containers().values()))
        return {name: each["State"]["ExitCode"] for name, each in self.containers().items()}

    def shell(self, service, script):
        """Whether the script succeeds in the service's container."""
        container = self.containers().get(service)
        return container and not docker("exec", container["Id"], "sh", "-c", script, check=False).returncode

    def remove(self):
        for process in self.started:
            process.kill()
            process.wait()
        self.compose("down", "--volumes", "--remove-orphans", "--timeout=1").wait(100)
        docker("rmi", self.name, f"{self.name}-base", check=False)


@pytest.fixture
def project(root, tmp_path):
    if not shutil.which("docker") or docker("info", check=False).returncode:
        pytest.skip("no Docker engine runs here")
    project = Project(root, tmp_path / "my clone")
    yield project
    project.remove()


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_containers_give_the_local_digest_whatever_befalls_them(project, root, cli, mixed_team):
    local = cli.start("run", "--no-report", "--out=local")
    import_base(f"{project.name}-base", root)
    project.ends(project.compose("build", "--force-rm", f"--build-arg=BASE_IMAGE={project.name}-base"))
    assert local.wait(200) == 0
    shipped_file(project, cli.summary("local")["digest"])
    written_file_with_a_kill_and_a_cut(project, cli)
    team_of_nodes(project, cli, mixed_team)
    live_team_with_a_kill_and_a_cut(project, cli)
    failed_run(project, cli)
    stopped_in_play_then_resumed_by_up_and_on_the_host(project, cli)
    stopped_at_start_up_without_out(project, cli)
    stopped_while_drawing_then_never_replaced(project, cli)


def shipped_file(project, digest):
    project.ends(project.compose("up"))
    containers = project.containers()
    assert list(project.statuses().values()) == [0] * 5, project.output()
    assert len({each["Image"] for each in containers.values()}) == 1
    assert not any(each["HostConfig"]["PortBindings"] for each in containers.values())
    assert containers["agent-1"]["Config"]["User"] == "65534:65534"
    (run,) = (project.folder / "runs").iterdir()
    assert pipage.load(run).digest == digest and (run / "report.html").exists()
    project.names_only_real_paths(run)
    assert {path.stat().st_uid for path in (run.parent, run, *run.rglob("*"))} == {
        project.folder.stat().st_uid
    }


def written_file_with_a_kill_and_a_cut(project, cli):
    data = project.folder / "scenarios" / "data"
    events = project.folder / "my $HOME: 'quakes'.csv"
    shutil.copy(data / "earthquakes.csv", events)
    shutil.copy(LEARNERS, project.folder)
    given = {"events": events, "sites": data / "airports.csv", "radius": 100, "horizon": 400}
    flags = [f"--{name}={value}" for name, value in given.items()]
    flags += ["--algorithm=gated.py:GatedLocal", "--link-timeout=4", "--no-report", "--out=runs/second"]
    up, log = project.write(cli, *flags), project.folder / "runs/second/logs/coordinator.log"

    cli.until(lambda: project.shell("agent-1", "test -e /tmp/at-1"), 120)
    assert project.shell("agent-2", f"cd '{project.folder}' && test \"$(echo *)\" = gated.py")
    project.shell("agent-2", "read pid < /tmp/pid-2; kill -9 $pid")
    cli.until(lambda: log.read_text().count("joined from") == len(project.containers()))
    assert project.shell("agent-1", ": > /tmp/open-1")

    cli.until(lambda: project.shell("agent-1", "test -e /tmp/at-2"))
    seen = Follower(project.folder / "runs/second").snapshot()  # as `pipage watch` sees it from the host
    assert 0 < seen.rounds < 400 and [outage.cause for outage in outages(seen)] == ["lost"]
    network, cut = f"{project.name}_default", project.containers()["agent-3"]["Id"]
    docker("network", "disconnect", network, cut)
    assert project.shell("agent-1", ": > /tmp/open-2")
    time.sleep(10)
    docker("network", "connect", network, cut)

    project.ends(up)
    assert set(project.statuses().values()) == {0}, project.output()
    assert [project.containers()[name]["RestartCount"] for name in ("agent-2", "agent-3")] == [1, 0]
    assert log.read_text().count("died, froze or was cut off") == 2
    expected = pipage.run(algorithm="local-greedy", engine="inline", **given)
    assert pipage.load(project.folder / "runs/second").digest == expected.digest


def team_of_nodes(project, cli, team):
    team = team | {"channel": "csma", "bandwidth": 20, "jitter": 50}
    given = [f"--{name}={value}" for name, value in team.items() if name not in ("scenario", "assign")]
    given += [f"--assign={one}" for one in team["assign"]]
    project.ends(project.write(cli, team["scenario"], *given, "--no-report", "--out=runs/nodes"))
    assert set(project.statuses().values()) == {0}, project.output()
    assert pipage.load(project.folder / "runs/nodes").digest == pipage.run(**team, engine="inline").digest


def live_team_with_a_kill_and_a_cut(project, cli):
    shutil.copy(paced.__file__, project.folder)
    flags = ["--engine=live", "--world=paced.py:Paced", "--algorithm=local-greedy", "--horizon=70"]
    up = project.write(cli, *flags, "--link-timeout=2", "--trace", "--out=runs/live")
    run = project.folder / "runs/live"

    def rounds():
        rows = read_table(run / "rounds.csv") if (run / "rounds.csv").exists() else []
        return ["".join(re.findall(r"(\w)-", row["sites"] or "")) for row in rows]

    def await_round_of(players):
        before = len(rounds())
        cli.until(lambda: players in rounds()[before:], 120)

    await_round_of("abc")
    killed, cut = (project.containers()[name]["Id"] for name in ("agent-2", "agent-3"))
    docker("kill", killed)
    await_round_of("ac")
    docker("start", killed)
    await_round_of("abc")
    docker("network", "disconnect", f"{project.name}_default", cut)
    cli.until(lambda: "agent c is down" in project.log())
    await_round_of("ab")
    docker("network", "connect", f"{project.name}_default", cut)
    await_round_of("abc")
    assert project.shell("coordinator", ": > /tmp/done")

    project.ends(up)
    assert set(project.statuses().values()) == {0}, project.output()
    summary = cli.summary(run)
    down = [one for one in summary["outages"] if one["cause"] == "down"]
    assert summary["status"] == "complete" and [one["agent"] for one in down] == ["b", "c"]
    assert all(one["last"] < 70 and one["reward"] > 0 and one["cost"] is not None for one in down)
    assert all(link["delivered"] for link in read_table(run / "traffic.csv"))
    assert "Dead or disconnected" in (run / "report.html").read_text()


def failed_run(project, cli):
    flags = ["--algorithm=gated.py:Dying", "--agents=2", "--sources=10", "--horizon=400", "--restarts=1"]
    project.ends(project.write(cli, *flags))
    assert project.statuses() == {"coordinator": 1, "agent-1": 0, "agent-2": 137}, project.output()
    assert "It was lost 2 times" in project.output()


def stopped_in_play_then_resumed_by_up_and_on_the_host(project, cli):
    outside = cli.folder / "else where"
    outside.mkdir()
    (outside / "gated.py").write_text(LEARNERS.read_text() + WITH_A_PARAMETER)
    (outside / "a line.csv").write_text("source,target\nn,e\ne,s\n")
    (outside / "sites.csv").write_text(
        "site,agent,x,y\na,n,0,0\nb,n,1,0\nc,e,2,0\nd,e,0,1\ne,s,1,1\nf,s,2,2\n"
    )
    (project.folder / "my events.csv").write_text(
        "x,y\n" + "".join(f"{n % 3},{n % 5 / 2}\n" for n in range(30))
    )
    flags = ["--events=my events.csv", "--sites=../else where/sites.csv", f"--topology={outside}/a line.csv"]
    flags += ["--radius=2", "--budget=1", "--horizon=400"]
    run = outside / "my run"

    up = project.write(cli, *flags, f"--algorithm={outside}/gated.py:Picky:word=please", f"--out={run}")
    cli.until(lambda: project.shell("agent-1", "test -e /tmp/at-1"), 120)
    assert project.shell("agent-1", ": > /tmp/open-1")
    cli.until(lambda: project.shell("agent-1", "test -e /tmp/at-2"))
    # Which progress line shows depends on whether one falls due before the gate holds the team up.
    cli.until(lambda: re.search("Playing|Waiting for agent", project.output()))
    project.stop(up)
    project.names_only_real_paths(run)

    up = project.compose("up")
    cli.until(lambda: project.shell("agent-1", "test -e /tmp/at-1 -o -e /tmp/at-2"), 120)
    project.stop(up, "Ctrl-C")
    assert int(re.findall(r"playing from block (\d+)", project.log())[-1]) > 1
    assert cli.summary(run)["status"] == "interrupted"

    for gate in (1, 2):
        (cli.folder / f"open-{gate}").touch()
    cli("resume", run, env=os.environ | {"TMPDIR": str(cli.folder)})
    project.names_only_real_paths(run)
    assert pipage.load(run).digest == unbroken(project, cli, *flags, "--algorithm=feasible")


def stopped_at_start_up_without_out(project, cli):
    (project.folder / "my objective.py").write_text(STOPPING_OBJECTIVE)
    (project.folder / "few.csv").write_text("site,agent\na,1\nb,1\nc,2\nd,2\n")
    flags = ["--objective=my objective.py:worth", "--sites=few.csv", "--budget=1", "--horizon=100"]
    before = set((project.folder / "runs").iterdir())
    project.ends(project.write(cli, *flags, "--no-report"))
    assert project.statuses() == {"coordinator": 130, "agent-1": 0, "agent-2": 0}, project.output()
    (run,) = set((project.folder / "runs").iterdir()) - before
    assert "all agents have joined" not in project.log()
    project.names_only_real_paths(run)
    cli("resume", run)
    assert pipage.load(run).digest == unbroken(project, cli, *flags)


def stopped_while_drawing_then_never_replaced(project, cli):
    rows = "".join(f"s{n % 7},{site},{n * 7 % 10 + 1}\n" for n, site in enumerate("abcd" * 7))
    (cli.folder / "a table.csv").write_text("scenario,site,benefit\n" + rows)
    flags = ["--table=../a table.csv", "--agents=2", "--budget=1", "--horizon=100"]
    run = project.folder / "new" / "table run"
    up = project.write(cli, *flags, "--out=new/table run")
    cli.until(lambda: "the run is complete" in project.output(), 120)
    docker("stop", project.containers()["coordinator"]["Id"])  # Compose takes longer than a small report
    project.stop(up)
    assert not (run / "report.html").exists()

    project.ends(project.compose("up"))
    assert set(project.statuses().values()) == {0} and "it is finished already" in project.log()
    assert (run / "report.html").exists()
    project.names_only_real_paths(run)

    project.ends(project.write(cli, *flags, "--out=new/table run", "--seed=5"))
    assert project.statuses() == {"coordinator": 2, "agent-1": 0, "agent-2": 0}
    assert "holds a run with another --seed" in project.log()
    assert "the coordinator has ended" in project.output()
    assert pipage.load(run).digest == unbroken(project, cli, *flags)


def unbroken(project, cli, *flags):
    out = cli.folder / secrets.token_hex(4)
    cli("run", *flags, "--engine=inline", "--no-report", f"--out={out}", cwd=project.folder)
    return pipage.load(out).digest
