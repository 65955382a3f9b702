"""All speed and memory benchmarks, or those named. The baselines get a virtual environment of their own."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import channel
import click
import proofs
import scale
import speed
import trials
from measuring import timed

PARTS = (speed.windowed, speed.lock_step, speed.whole_run, speed.greedy, speed.help_text)
PARTS += (trials.own_node, trials.long_run, trials.camera_trials, trials.small_trials)
PARTS += (trials.message_rate, trials.node_team)
PARTS += (proofs.proofs, proofs.limited_proofs, proofs.spopt)
PARTS += (scale.linear, scale.thousand, scale.cap, scale.team, scale.paper_team)
PARTS += (scale.topologies, scale.start_up, scale.horizon, scale.events, scale.soak)
PARTS += (channel.ns3, channel.channel_cost, channel.long_trace)
BY_NAME = {part.__name__.replace("_", "-"): part for part in PARTS}


def baseline_tools() -> Path:
    home = Path(__file__).resolve().parents[1] / ".venv-benchmarks"
    wanted, installed = (speed.BASELINES / "requirements.txt").read_text(), home / "installed"
    if not installed.exists() or installed.read_text() != wanted:
        timed(sys.executable, "-m", "venv", home)
        timed(home / "bin" / "pip", "install", "-r", speed.BASELINES / "requirements.txt")
        installed.write_text(wanted)
    return home / "bin"


@click.command()
@click.option(
    "--repeats", default=3, show_default=True, help="Turns of each speed measure; the median counts."
)
@click.argument("names", nargs=-1, type=click.Choice(list(BY_NAME)))
def main(repeats: int, names: tuple[str, ...]) -> None:
    for name in names or BY_NAME:
        rivals = (
            baseline_tools()
            if name in ("windowed", "greedy", "proofs", "limited-proofs", "spopt")
            else Path()
        )
        with TemporaryDirectory() as scratch:
            for line in BY_NAME[name](Path(scratch), rivals, repeats):
                click.echo(line)


if __name__ == "__main__":
    main()
