"""The token by which an agent knows that a wave comes from its neighbour."""

import hashlib


def link_token(secret: bytes, epoch: int, sender: int, receiver: int) -> bytes:
    """The token for one direction of a link.

    Only the coordinator holds `secret`, and it gives each token only to the two ends of that link.
    """
    return hashlib.blake2b(f"{epoch} {sender} {receiver}".encode(), key=secret, digest_size=8).digest()
