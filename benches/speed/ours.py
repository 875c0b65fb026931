"""glmkit's side of each workload."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import glmkit as gk
from benches.speed.measure import MemoryGauge, best_time, timed
from benches.speed.workloads import Floats, Model, Workload

CALLS: dict[Model, tuple[str, dict[str, Any]]] = {
    "logit": ("glm", {"family": "binomial"}),
    "poisson": ("glm", {"family": "poisson"}),
    "nb": ("glm_nb", {}),
    "firth": ("glm", {"family": "binomial", "firth": True}),
    "hurdle": ("hurdle", {}),
    "hurdle-nb": ("hurdle", {"dist": "negbin"}),
    "zip": ("zeroinfl", {}),
    "zinb": ("zeroinfl", {"dist": "negbin"}),
}


@dataclass(frozen=True)
class Profile:
    seconds: float
    one_thread_seconds: float
    two_thread_seconds: float
    passes: float
    input_bytes: float
    added_bytes: int
    coefficients: Floats
    standard_errors: Floats


def prepare(workload: Workload) -> tuple[Callable[..., Any], float]:
    """The whole call that a user makes, standard errors included, and its input's size."""
    data, (name, options) = workload.simulate(), CALLS[workload.model]
    arguments: tuple[Any, Any]
    size: float
    if workload.from_arrays:
        call, arguments = getattr(gk.arrays, name), (data.dense(), data.y)
        size = arguments[0].nbytes + data.y.nbytes
    else:
        frame = data.frame()
        call, arguments = getattr(gk, name), (f"y ~ {' + '.join(frame.columns[1:])}", frame)
        size = frame.estimated_size()

    def fit(**more: Any) -> Any:
        result = call(*arguments, **options, **more)
        result.vcov()
        return result

    return fit, size


def seconds(workload: Workload) -> float:
    """The best of as many runs at every size, since more runs would find a lower best."""
    fit, _ = prepare(workload)
    return min(timed(fit)[0] for _ in range(10))


def profile(workload: Workload) -> Profile:
    prepare(workload.warm_up())[0]()
    fit, size = prepare(workload)
    # The first fit at full size, before the allocator has memory to reuse.
    with MemoryGauge().watching(0.001) as memory:
        result = fit()
    if not result.converged:
        raise RuntimeError(f"{workload.name} did not converge")
    return Profile(
        seconds=best_time(fit)[0],
        one_thread_seconds=best_time(lambda: fit(threads=1))[0],
        two_thread_seconds=best_time(lambda: fit(threads=2))[0],
        passes=result.passes,
        input_bytes=size,
        added_bytes=memory.peak - memory.start,
        coefficients=np.asarray(result.coef()),
        standard_errors=np.sqrt(np.diag(result.vcov())),
    )
