"""A design from start to finish: hold its directory, choose, judge and write."""

import contextlib
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from ...protocol.logs import Progress, warn
from ...protocol.version import VERSION
from ...report.design_answer import design_answer
from ...rundir.designs import DESIGN, DesignFolder
from ...rundir.folders import Row
from ...rundir.inputs import fingerprints, locate_inputs
from ...scenarios.config.settings import SPECS, Settings
from ...scenarios.registry import scenario_of
from ...scenarios.scenario_files import (
    in_memory,
    input_files,
    plain_values,
    resolve,
    to_toml,
    with_moved_inputs,
)
from ..output import beginning, draw, writing
from ..progress import quiet
from ..sweeps.player import Player
from .bench import Bench, Entry
from .choosing import CHOOSING_SEEDS, choose, choose_to_survive, worst_cut
from .judging import judge_cuts, judge_sizes
from .request import Request, check_request

_TRIALS = 10


def start_design(scenario: Any, given: Mapping[str, Any], command: str, progress: Progress = quiet) -> Path:
    settings = resolve(scenario, given)
    engine = settings.engine if "engine" in settings.given else "inline"
    settings = replace(settings, engine=engine, trials=settings.trials or _TRIALS)
    if settings.layout_seed is None and "layout_seed" in scenario_of(settings).settings:
        settings = replace(settings, layout_seed=settings.seed, given=settings.given | {"layout_seed"})
    request = check_request(settings, progress)
    if settings.out:
        DesignFolder(Path(settings.out)).check_unwritten()
    with beginning(DesignFolder, settings, DESIGN) as folder:
        record = {
            "kind": DESIGN,
            "command": command,
            "trials": 0,
            "inputs": fingerprints(input_files(settings)),
            "in_memory": [name for name in SPECS if in_memory(name, getattr(settings, name))],
            "metrics": list(request.metrics),
            "notes": request.notes,
            "warnings": request.warnings,
            "version": VERSION,
            "search": {"finished": False},
        }
        folder.begin(record, to_toml(settings))
        _finish(folder, request, {}, progress)
    return folder.path


def resume_design(path: Path, given: Mapping[str, Any], progress: Progress = quiet) -> None:
    """Finish an interrupted design. One that another release began is played anew."""
    folder = DesignFolder(path)
    record = folder.record()
    with writing(folder):
        moved = locate_inputs(path, record)
        settings = resolve(folder.scenario_file, given)
        request = check_request(
            replace(settings, **with_moved_inputs(plain_values(settings), moved)), progress
        )
        folder.check_unwritten()
        kept = folder.rows() if record["version"] == VERSION else []
        _finish(folder, request, {row["trial"]: row for row in kept if row["status"] == "complete"}, progress)


def _finish(folder: DesignFolder, request: Request, rows: dict[int, Row], progress: Progress) -> None:
    settings, scope = request.settings, request.scope
    warn(*request.warnings)
    folder.write_rows(rows.values())
    fresh = range(first := settings.seed + CHOOSING_SEEDS, first + (settings.trials or _TRIALS))
    with contextlib.closing(Player(folder, settings, rows, progress, None)) as player:
        bench = Bench(request.run, scope.candidates, request.inputs, player)
        networks, cuts = {"design": choose(bench, scope)}, []
        if together := settings.survive:
            plain = networks["design"]
            networks = {"design": choose_to_survive(bench, scope, plain, together), "unprotected": plain}
            entries = [
                Entry(*one, fresh, worst_cut(bench, scope, *one, together)) for one in networks.items()
            ]
            cuts = judge_cuts(bench, entries)
        sizes = judge_sizes(bench, scope, networks | scope.rivals(), fresh)
    folder.write_rows(rows[number] for number in sorted(bench.numbers.values()))

    links, names = networks["design"], scope.candidates.names
    shown = bench.number(Entry("design", links, fresh), first)
    found = [text for text in folder.trial(shown).summary()["warnings"] if text not in request.warnings]
    if len(links) < scope.size:
        found.append(
            f"The design has {len(links):,} of the {scope.size:,} links: no further route would be used."
        )
    warn(*found)
    folder.write_design(
        scope.candidates.table(links), _run_values(request.run) | {"seed": first}, sizes, cuts
    )
    record = folder.record() | {
        "trials": len(bench.numbers),
        "warnings": request.warnings + found,
        "search": {"finished": True, "shown": shown, "first_fresh_seed": first},
        "relays": [names[node] for node in sorted({*chain(*links)}) if node >= scope.candidates.agents],
        "layout_seed": settings.layout_seed,
    }
    folder.write_record(record | {"answer": design_answer(sizes, cuts, record["relays"])})
    draw(settings, folder, progress)


def _run_values(run: Settings) -> dict[str, Any]:
    """The settings for network.toml: only those asked for, so that each command keeps its own defaults."""
    wanted = run.given - {"engine", "report"} | {"format", "scenario", "agents"}
    return {name: value for name, value in tomllib.loads(to_toml(run)).items() if name in wanted}
