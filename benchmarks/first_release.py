"""Release 0.1.0, from the checkout's history, on the same Python and libraries as this one."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

from measuring import timed

_ROOT, _COMMIT = Path(__file__).resolve().parents[1], "55b4f3a"
_HOME = _ROOT / ".venv-benchmarks" / "first-release"


def first_release() -> tuple[object, ...]:
    """Its `pipage` command."""
    command = ("env", f"PYTHONPATH={_HOME}", sys.executable, "-P", "-m", "pipage")
    if not (_HOME / "installed").exists():
        archive = subprocess.run(["git", "-C", _ROOT, "archive", _COMMIT], stdout=subprocess.PIPE, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(_HOME / "pipage", filter="data")
        timed(sys.executable, "-m", "pip", "install", "--no-deps", "--upgrade", "--target", _HOME, "loky")
        timed(sys.executable, "-m", "compileall", "-q", _HOME)
        (_HOME / "installed").touch()
    if "0.1.0" not in (version := timed(*command, "--version").output):
        raise RuntimeError(f"{_HOME} should hold release 0.1.0, and not {version}")
    return command
