"""What the two JAX peers share: double precision, compiled once, and sixteen designs to a call, which is their best."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from benchmarks.peers.work import Work

jax.config.update("jax_enable_x64", True)
_DESIGNS_AT_ONCE = 16


def batched(work: Work, one_design: Callable[[dict[str, Any]], Any]) -> Callable[[], np.ndarray]:
    solve = jax.jit(jax.vmap(one_design))
    chunks = [work.part(slice(at, at + _DESIGNS_AT_ONCE)).values for at in range(0, work.designs, _DESIGNS_AT_ONCE)]
    return lambda: np.concatenate([np.asarray(solve(chunk)) for chunk in chunks])
