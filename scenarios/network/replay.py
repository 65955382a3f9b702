"""A measured link in a run's own time: what the file says of it, averaged over each round."""

import math

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.model.link import Quality
from ..readers.graphs.measured import Arc


def replayed(arc: Arc, seconds: float, step: float, horizon: int) -> Quality:
    """A measured link as a run meets it. The file spans `seconds`, and each round takes `step` of them."""
    loss, up = arc.loss or 0.0, 1.0 if arc.up is None else arc.up
    overall_loss = 1 - up * (1 - loss) if up < 1 else loss
    mean = Quality(overall_loss, arc.delay or 0, arc.latency or 0.0, arc.bandwidth or math.inf)
    if not (history := arc.history):
        return mean
    period = max(1, math.ceil(round(min(seconds / step, horizon), 6)))
    # A change shows in part in the round that holds it, and in whole in the next.
    holding = (np.minimum(history.times, period * step) / step).astype(int)
    rounds = np.union1d(holding, holding + 1)
    rounds = rounds[rounds < period]
    starts, stops = rounds * step, np.minimum((rounds + 1) * step, seconds)
    times = np.append(history.times, seconds)

    def total_while_up(values: Floats | float) -> Floats:
        running = np.append(0, np.cumsum(np.where(history.up, values, 0) * np.diff(times)))
        return np.interp(stops, times, running) - np.interp(starts, times, running)

    def mean_while_up(values: Floats, otherwise: float) -> Floats:
        return np.where(down < 1, total_while_up(values) / np.maximum(time_up, 1e-300), otherwise)

    time_up = total_while_up(1)
    down = (1 - time_up / (stops - starts)).round(9).clip(0, 1)
    losses = mean_while_up(history.loss, loss).round(9).clip(0, 1)
    chances, speeds = change_table(rounds, down, losses), b""
    if any(len(set(values[history.up].tolist())) > 1 for values in (history.latency, history.bandwidth)):
        latency = mean_while_up(history.latency, mean.latency).round(6)
        with np.errstate(divide="ignore"):  # a link with no limit takes no time for a bit
            bandwidth = 1 / mean_while_up(1 / history.bandwidth, 1 / mean.bandwidth).clip(0)
        speeds = change_table(rounds, latency, bandwidth.astype(np.float32))
    lost = mean_loss(rounds, period, down, losses)
    return mean._replace(loss=lost, period=period, chances=chances, speeds=speeds)


def mean_loss(rounds: Ints, period: int, down: Floats, loss: Floats) -> float:
    """The share of messages lost over a period, by a link that has these chances from these rounds on."""
    return float(np.average(down + (1 - down) * loss, weights=np.diff(rounds, append=period)))


def change_table(rounds: Ints, one: Floats, other: Floats) -> bytes:
    """Pack rows of a round and the two values that hold from it on, for a `Quality`, without repeats."""
    table = np.column_stack([rounds, one, other]).astype(float)
    return table[np.append(True, (table[1:, 1:] != table[:-1, 1:]).any(axis=1))].tobytes()
