"""Stand-ins that make a sweep cheap: no worker process to start, and no PDF or PNG to draw."""

import copy

from pipage.launcher.sweeps import player
from pipage.launcher.sweeps.trials import play_trial
from pipage.report import page
from pipage.report.canvas import rendered


class Here:
    """Plays a sweep's trials in this process. `mishap` may stop the sweep, or give a trial's error."""

    def __init__(self, monkeypatch):
        self.played, self.mishap = [], lambda trial: None
        monkeypatch.setattr(player, "outcomes", self)

    def __call__(self, pool, trials, *_):
        for trial in trials:
            error = self.mishap(trial)
            self.played.append(trial.number)
            yield (
                trial,
                error or play_trial(copy.deepcopy(trial) if trial.problem.world.adaptive else trial, None),
            )


def draw_svg_only(monkeypatch):
    monkeypatch.setattr(
        page,
        "rendered",
        lambda figure, kind, stamp: rendered(figure, kind, stamp) if kind == "svg" else b"",
    )
