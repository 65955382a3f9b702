"""Worlds by name."""

from ..protocol.errors import InputError
from ..protocol.registry import Registry
from .config.settings import Settings, flag
from .world import BaseWorld
from .worlds import distances, events, function, simulated, table
from .worlds.keeping import Keeping
from .worlds.scenario import Request, Scenario

SCENARIOS = Registry[Scenario](
    __package__,
    {
        "harvesting": ".worlds.harvesting_scenarios:HARVESTING",
        "stationary": ".worlds.harvesting_scenarios:STATIONARY",
        "switching": ".worlds.harvesting_scenarios:SWITCHING",
        "adaptive": ".worlds.harvesting_scenarios:ADAPTIVE",
        "trap": ".worlds.trap:TRAP",
        "cameras": ".worlds.cameras:CAMERAS",
        "crowd": ".worlds.crowd:CROWD",
        "tracking": ".worlds.tracking:TRACKING",
        "earthquakes": ".worlds.events:EARTHQUAKES",
    },
)
_OWN_INPUT = (events.EVENTS, table.TABLE, distances.DISTANCES, function.FUNCTION, simulated.OWN_WORLD)
"""These have no name: the user's input says which it is."""


def scenario_of(settings: Settings) -> Scenario:
    if settings.scenario:
        return SCENARIOS[settings.scenario]
    if settings.world is not None:
        return simulated.OWN_WORLD
    if not isinstance(settings.objective, str) or ":" in settings.objective:
        return function.FUNCTION
    if settings.distances is not None:
        return distances.DISTANCES
    return events.EVENTS if settings.table is None else table.TABLE


def foreign_settings(settings: Settings) -> list[str]:
    """Those that belong to other worlds than this one."""
    every = dict.fromkeys(name for one in (*_OWN_INPUT, *SCENARIOS.values()) for name in one.settings)
    return [name for name in every if name not in scenario_of(settings).settings]


def build_world(request: Request) -> BaseWorld:
    settings, scenario = request.settings, scenario_of(request.settings)
    what = f"the {settings.scenario} scenario" if settings.scenario else scenario.summary
    for name in foreign_settings(settings):
        value, default = getattr(settings, name), getattr(Settings, name)
        if value is not None and not (isinstance(value, str | int | float) and value == default):
            raise InputError(f"{flag(name)} does not go with {what}")
    world = scenario.build(request)
    if settings.keep and not world.ground_set.kept:
        raise InputError(f"--keep does not go with {what}")
    return Keeping(world) if settings.keep else world
