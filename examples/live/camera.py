"""One of three cameras that share out three targets, with no coordinator. Start each in a terminal:

    python camera.py north --bind udp://127.0.0.1:7001 --neighbours udp://127.0.0.1:7002
    python camera.py south --bind udp://127.0.0.1:7002 --neighbours udp://127.0.0.1:7003
    python camera.py east  --bind udp://127.0.0.1:7003 --neighbours udp://127.0.0.1:7001

Each prints its target when that changes. Stop the one on the gate, and another takes it over.
"""

import argparse
import contextlib
import time

import pipage

WORTH = {"gate": 3.0, "yard": 2.0, "shed": 1.0}


def measure(heard: dict[str, list[str]]) -> dict[str, float]:
    """Your sensor goes here. A target adds nothing if another camera is known to watch it."""
    watched = {target for targets in heard.values() for target in targets}
    return {target: 0.0 if target in watched else worth for target, worth in WORTH.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name")
    parser.add_argument("--bind", help="udp://HOST:PORT to listen on, or HOST:PORT for TCP")
    parser.add_argument("--neighbours", nargs="*", default=[], help="the addresses of other cameras")
    parser.add_argument("--key", help="the team's key file, which is needed beyond loopback")
    parser.add_argument("--forget-after", type=float, default=10, help="seconds")
    parser.add_argument("--round-time", type=float, default=0.2, help="seconds")
    parser.add_argument("--own-gain", action="store_true", help="measure only the target that it watches")
    links = vars(parser.parse_args())
    round_time, own_gain = links.pop("round_time"), links.pop("own_gain")

    with pipage.LiveAgent(sites=list(WORTH), **links) as agent:
        shown = ""
        while True:
            (target,) = agent.ask()
            time.sleep(round_time)  # turn the camera, and watch
            heard = agent.heard
            gains = measure(heard)
            agent.tell(gains[target] if own_gain else gains)
            if (
                line := f"{agent.name} watches the {target} and hears {', '.join(heard) or 'nobody'}"
            ) != shown:
                print(shown := line, flush=True)


if __name__ == "__main__":
    try:
        with contextlib.suppress(KeyboardInterrupt):
            main()
    except pipage.InputError as error:
        raise SystemExit(error) from None
