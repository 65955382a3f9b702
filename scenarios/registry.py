"""Worlds by name."""

from ..protocol.errors import InputError
from ..protocol.registry import Registry
from ..protocol.words import flag
from .config.settings import Settings
from .limiting import impose_limits
from .world import BaseWorld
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
OWN_INPUT = Registry[Scenario](
    __package__,
    {
        "events": ".worlds.events:EVENTS",
        "table": ".worlds.table:TABLE",
        "distances": ".worlds.distances:DISTANCES",
        "function": ".worlds.function:FUNCTION",
        "world": ".worlds.simulated:OWN_WORLD",
    },
)
"""The worlds that are built from the user's input. They have no name: the input decides which is meant."""
WORLD_SETTINGS = (
    *("events", "sites", "radius", "objective", "falloff", "batch", "period", "weight", "event_columns"),
    *("table", "undetected", "table_columns", "distances", "distance_columns", "noisy", "world"),
    *("sites_per_agent", "layout", "layout_seed", "region", "cluster_spread", "sources", "spread", "orbit"),
    *("laps", "switches", "headings", "targets", "tracks", "track_columns"),
)
"""The settings that only some worlds take. They are listed here so that a run loads no world but its own."""


def scenario_of(settings: Settings) -> Scenario:
    """The built-in scenario that the settings name, or else the kind of world that their input calls for."""
    if settings.scenario:
        return SCENARIOS[settings.scenario]
    if settings.world is not None:
        return OWN_INPUT["world"]
    if not isinstance(settings.objective, str) or ":" in settings.objective:
        return OWN_INPUT["function"]
    if settings.distances is not None:
        return OWN_INPUT["distances"]
    return OWN_INPUT["events" if settings.table is None else "table"]


def foreign_settings(settings: Settings) -> list[str]:
    """The settings that other worlds take, and this one doesn't."""
    own = scenario_of(settings).settings
    return [name for name in WORLD_SETTINGS if name not in own]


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
    world = Keeping(world) if settings.keep else world
    if settings.limits and not world.constraint.limits:
        impose_limits(world, settings, what)
    return world
