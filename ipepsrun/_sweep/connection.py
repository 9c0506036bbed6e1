"""Reaching the scheduler of a Dask cluster. Dask is an extra, and may be absent."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ipepsrun._spec import SpecError

_REMEDY = "Give the address that the scheduler prints, such as tcp://HOST:8786."


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client, or a refusal that names the option."""
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        message = "needs Dask. Install it with: pip install 'ipepsrun[cluster]'"
        raise SpecError(f"--scheduler: {message}") from None
    try:
        if not 0 < get_address_host_port(address)[1] < 2**16:
            raise ValueError("there is no such port")
        client: Any = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (ValueError, TypeError) as error:
        raise SpecError(f"--scheduler: cannot use '{address}': {error}. {_REMEDY}") from error
    except OSError as error:
        raise SpecError(f"--scheduler: no scheduler answers at {address}. {_REMEDY}") from error
    try:
        yield client
    finally:
        if client.status != "running":  # the loss is reported; Dask would add a traceback
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        client.close()
