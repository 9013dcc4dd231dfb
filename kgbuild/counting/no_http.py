"""A preload for Dask's scheduler and workers, which open an HTTP port with no password even with --no-dashboard."""

from typing import Any


def dask_setup(server: Any) -> None:
    """Dask calls this as each one starts. It has no setting that leaves the port closed."""
    server.http_server.stop()
