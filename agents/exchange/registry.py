"""Exchange rules by name. A learner's schedule names its rule."""

from ...protocol.registry import Registry
from .rule import ExchangeFacts

EXCHANGES = Registry[type[ExchangeFacts]](
    __package__,
    {
        "sum-max": ".windowed_sum_max:WindowedSumMax",
        "plain-sum-max": ".sum_max:SumMax",
        "metropolis": ".metropolis:Metropolis",
        "relay": ".relay:Relay",
        "trickle": ".trickle_rule:TrickleRule",
    },
)
