"""The process that forks a large team, so that its agents import their libraries once and share them."""

import gc
import importlib
import json
import os
import sys
from typing import Any

import numpy as np

from ...protocol import specs
from ...protocol.feedback.registry import FEEDBACK
from ..exchange.registry import EXCHANGES
from ..registry import NAMES, find_class


def fork_team(team: list[dict[str, Any]]) -> dict[str, Any]:
    """Return in each new process with its own options. This one prints their ids and exits."""
    importlib.import_module("numpy.random")
    if team[0]["secret"]:
        importlib.import_module("zmq.auth.thread")
    if (name := specs.split(team[0]["learners"][0])[0]) in NAMES:  # a user's code runs in the agents only
        find_class(name)
    for registry in (EXCHANGES, FEEDBACK):
        list(registry.values())
    gc.freeze()  # a collection would write to every object, and so copy every page
    pids = []
    for options in team:
        if pid := os.fork():
            pids.append(pid)
            continue
        with open(options.pop("log"), "ab") as log:
            os.dup2(log.fileno(), sys.stdout.fileno())
            os.dup2(log.fileno(), sys.stderr.fileno())
        np.random.seed()  # or a user's learner would draw the same numbers in every agent
        return options
    print(json.dumps(pids), flush=True)
    os._exit(0)
