"""Compose files on the real Docker engine. It is one test, so that one worker builds the image once."""

import json
import os
import secrets
import shutil
import subprocess
import time

import pytest
import yaml
from base_image import import_base
from conftest import Cli
from stage import LEARNERS

import pipage

OWNER = (1234, 2345)
"""Who owns the clone, if the tests run as root and can choose."""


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
        shutil.copytree(root, folder, ignore=shutil.ignore_patterns(".venv*", ".git", "runs", "build"))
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
    project = Project(root, tmp_path / "clone")
    yield project
    project.remove()


@pytest.mark.timeout(900)
def test_containers_give_the_local_digest_whatever_befalls_them(project, root, cli):
    local = cli.start("run", "--no-report", "--out=local")
    import_base(f"{project.name}-base", root)
    project.ends(project.compose("build", "--force-rm", f"--build-arg=BASE_IMAGE={project.name}-base"))
    assert local.wait(200) == 0
    shipped_file(project, cli.summary("local")["digest"])
    written_file_with_a_kill_and_a_cut(project, cli)
    failed_run(project, cli)


def shipped_file(project, digest):
    project.ends(project.compose("up"))
    containers = project.containers()
    assert list(project.statuses().values()) == [0] * 5, project.output()
    assert len({each["Image"] for each in containers.values()}) == 1
    assert not any(each["HostConfig"]["PortBindings"] for each in containers.values())
    assert containers["agent-1"]["Config"]["User"] == "65534:65534"
    (run,) = (project.folder / "runs").iterdir()
    assert pipage.load(run).digest == digest and (run / "report.html").exists()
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
    flags += ["--algorithm=gated.py:Gated", "--link-timeout=4", "--no-report", "--out=runs/second"]
    cli("compose", *flags, "--file=docker-compose.yml", "--force", cwd=project.folder)
    up, log = project.compose("up", "--remove-orphans"), project.folder / "runs/second/logs/coordinator.log"

    cli.until(lambda: project.shell("agent-1", "test -e /tmp/at-1"), 120)
    assert project.shell("agent-2", "test ! -e /data/events && test -e /data/algorithm/gated.py")
    project.shell("agent-2", "read pid < /tmp/pid-2; kill -9 $pid")
    cli.until(lambda: log.read_text().count("joined from") == len(project.containers()))
    assert project.shell("agent-1", ": > /tmp/open-1")

    cli.until(lambda: project.shell("agent-1", "test -e /tmp/at-2"))
    network, cut = f"{project.name}_default", project.containers()["agent-3"]["Id"]
    docker("network", "disconnect", network, cut)
    assert project.shell("agent-1", ": > /tmp/open-2")
    time.sleep(10)
    docker("network", "connect", network, cut)

    project.ends(up)
    assert set(project.statuses().values()) == {0}, project.output()
    assert [project.containers()[name]["RestartCount"] for name in ("agent-2", "agent-3")] == [1, 0]
    assert log.read_text().count("died, froze or was cut off") == 2
    expected = pipage.run(algorithm="feasible", engine="inline", **given)
    assert pipage.load(project.folder / "runs/second").digest == expected.digest


def failed_run(project, cli):
    flags = ["--algorithm=gated.py:Dying", "--agents=2", "--sources=10", "--horizon=400", "--restarts=1"]
    cli("compose", *flags, "--file=docker-compose.yml", "--force", cwd=project.folder)
    project.ends(project.compose("up", "--remove-orphans"))
    assert project.statuses() == {"coordinator": 1, "agent-1": 0, "agent-2": 137}, project.output()
    assert "It was lost 2 times" in project.output()
