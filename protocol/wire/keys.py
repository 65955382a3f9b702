"""The team's key: one secret in one file, from which the CURVE key pair follows."""

import contextlib
import os
import re
import secrets
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.utils import z85

from ..errors import InputError


class Key(NamedTuple):
    public: bytes
    secret: bytes


def new_secret() -> str:
    return secrets.token_hex(32)


def key_from(secret: str) -> Key:
    encoded = z85.encode(bytes.fromhex(secret))
    return Key(zmq.curve_public(encoded), encoded)


def is_misplaced_secret(path: str | os.PathLike[str]) -> bool:
    """Whether no file has this name, and it looks like a key's digits, whole or mistyped."""
    name = os.path.basename(path)
    digits = len(re.findall(r"[0-9a-fA-F]", name))
    mostly_digits = digits >= max(24, 0.8 * sum(map(str.isalnum, name)))
    return mostly_digits and not name.endswith(".key") and not os.path.exists(path)


def read_key(path: Path) -> Key:
    try:
        with path.open("rb") as file:
            text = file.read(1024).decode("ascii", "ignore").replace("\0", "").strip()
    except OSError as error:
        raise InputError(f"cannot read the key file {path}: {error.strerror}") from None
    if not re.fullmatch(r"[0-9a-fA-F]{64}", text):
        raise InputError(f"{path} is not a Pipage key: it should hold 64 hexadecimal digits")
    return key_from(text)


def ensure_key(path: Path) -> Key:
    """Read the key file. If there is none, first create one that only its owner can read."""
    if not os.path.exists(path):
        draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}")
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                file.write(new_secret() + "\n")
            _publish(draft, path)
        except OSError as error:
            raise InputError(f"cannot create the key file {path}: {error.strerror}") from None
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
    return read_key(path)


def _publish(draft: Path, path: Path) -> None:
    """Put the finished key file in place atomically, so that waiting agents never see half of it.

    If two processes create one, the first wins.
    """
    try:
        os.link(draft, path)
    except FileExistsError:
        pass
    except OSError:  # a file system without hard links
        draft.replace(path)
