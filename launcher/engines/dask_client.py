"""Reaching a Dask scheduler. Dask is an extra, and is imported only here and on its workers."""

import contextlib
from typing import Any

from ...protocol.errors import InputError
from ...scenarios.config.settings import Settings

CLOSING_SECONDS = 3


def connect(settings: Settings) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'pipage[dask]'") from None
    try:
        return Client(settings.scheduler, timeout=min(10, settings.join_timeout), set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {settings.scheduler}: {error}") from None


def disconnect(client: Any) -> None:
    with contextlib.suppress(OSError):
        client.close(timeout=CLOSING_SECONDS)
