"""The words for what can become of a message, and for the other counts of faults."""

FATE_WORDS = {
    "loss": "lost on the link",
    "burst": "lost in a burst",
    "one_way": "lost to a one-way failure",
    "partition": "lost to the partition",
    "silence": "lost to a silent agent",
    "cut": "lost to a cut link",
    "link_down": "lost while the link was down",
    "collision": "lost in a collision",
    "channel_busy": "given up because the channel stayed busy",
    "crash": "lost to a crashed agent",
    "overflow": "dropped by a full queue",
    "replaced": "replaced by a newer one on a busy link",
    "out_of_range": "sent to an agent out of range",
    "expired": "still under way when the block ended",
    "under_way": "still under way when the run ended",
}
"""Each fate of a message that did not arrive, in words that can follow "a message" or "messages"."""

COUNTED = {fate: f"Messages {words}" for fate, words in FATE_WORDS.items()} | {
    "delayed": "Messages delayed",
    "duplicated": "Messages duplicated",
    "rewired": "Links that an agent gained by rewiring",
    "silent_rounds": "Rounds in which an agent was silent",
    "from_file": "Messages that the fault file named",
}
"""What each of a summary's "faults" counts."""
