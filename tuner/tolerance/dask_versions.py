"""Whether a Dask cluster runs other versions than this program. Dask promises to work only where they are the same."""

import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from typing import Any

from tuner.base.errors import quoted

_PACKAGES = {"distributed": "Dask", "dask": "Dask", "python": "Python"}


async def _ask(address: str, seconds: float, found: list[tuple[str, Any]]) -> None:
    """Without a client, which cannot even connect to some versions."""
    from distributed.core import rpc

    async with asyncio.timeout(seconds), rpc(address, timeout=seconds) as scheduler:
        found.append(("the scheduler", await scheduler.versions()))
        workers = await scheduler.broadcast(msg={"op": "versions"}, on_error="ignore")
        found.extend(("a worker", versions) for versions in workers.values())


def version_mismatch(address: str, seconds: float) -> str | None:
    """The first difference, in words. None if there is none, or if the scheduler does not answer."""
    found: list[tuple[str, Any]] = []
    with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs an event loop
        thread.submit(asyncio.run, _ask(address, seconds, found)).exception()
    ours = {name: version(name) for name in ("distributed", "dask")} | {"python": "{}.{}".format(*sys.version_info)}
    for who, versions in found:
        packages = versions.get("packages", {}) if isinstance(versions, dict) else {}
        for package, name in _PACKAGES.items():
            theirs = str(packages.get(package) or ours[package])
            theirs = ".".join(theirs.split(".")[:2]) if package == "python" else theirs
            if theirs != ours[package]:
                return f"{who} has {name} {quoted(theirs, 30)[1:-1]}, and this computer has {ours[package]}"
    return None
