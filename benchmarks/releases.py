"""Earlier releases, from the checkout's history, on the same Python and libraries as this one."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

from measuring import timed

_ROOT = Path(__file__).resolve().parents[1]
_COMMITS = {"0.1.0": "55b4f3a", "0.4.0": "d99396e"}


def release(version: str) -> tuple[object, ...]:
    """Its `pipage` command."""
    home = _ROOT / ".venv-benchmarks" / f"release-{version}"
    command = ("env", f"PYTHONPATH={home}", sys.executable, "-P", "-m", "pipage")
    if not (home / "installed").exists():
        git = ["git", "-C", _ROOT, "archive", _COMMITS[version]]
        archive = subprocess.run(git, stdout=subprocess.PIPE, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(home / "pipage", filter="data")
        timed(sys.executable, "-m", "pip", "install", "--no-deps", "--upgrade", "--target", home, "loky")
        timed(sys.executable, "-m", "compileall", "-q", home)
        (home / "installed").touch()
    if version not in (found := timed(*command, "--version").output):
        raise RuntimeError(f"{home} should hold release {version}, and not {found}")
    return command
