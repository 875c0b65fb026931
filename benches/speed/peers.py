"""The other packages. An adapter readies a peer's input, and returns the call to be timed.

That call gives the coefficients in our order. Imports are local, so a process loads one peer.
"""

import json
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benches.rscript import r_version
from benches.speed.measure import REPEAT_SECONDS, best_time, isolated
from benches.speed.workloads import TWO_PARTS, Data, Model, Workload

Call = Callable[[], Any]


def glum(model: Model, data: Data) -> Call:
    import pandas as pd
    from glum import GeneralizedLinearRegressor

    if data.factors:
        x = pd.DataFrame(data.numbers).add_prefix("x")
        for j, (codes, size) in enumerate(data.factors):
            x[f"f{j}"] = pd.Categorical.from_codes(codes, range(size))
    else:
        x = data.dense(intercept=False)
    family = "binomial" if model == "logit" else "poisson"

    def fit() -> Any:
        estimator = GeneralizedLinearRegressor(
            family=family, alpha=0, gradient_tol=1e-8, drop_first=True
        )
        estimator.fit(x, data.y)
        return np.append(estimator.intercept_, estimator.coef_)

    return fit


def rustystats(model: Model, data: Data) -> Call:
    # The compiled entry points take ready arrays, which spares it its formula layer.
    from rustystats._rustystats import fit_glm_py, fit_negbinomial_py

    x = data.dense()
    if model == "nb":
        return lambda: fit_negbinomial_py(data.y, x)[0].params
    return lambda: fit_glm_py(data.y, x, "binomial" if model == "logit" else "poisson").params


def scikit_learn(model: Model, data: Data) -> Call:
    from scipy import sparse
    from sklearn.linear_model import LogisticRegression, PoissonRegressor

    if data.factors:
        dummies = [sparse.identity(size, format="csr")[codes, 1:] for codes, size in data.factors]
        x = sparse.hstack([data.numbers, *dummies], format="csr")
    else:
        x = data.dense(intercept=False)
    options = {"solver": "newton-cholesky", "tol": 1e-8}

    def fit() -> Any:
        if model == "logit":
            estimator = LogisticRegression(C=np.inf, **options).fit(x, data.y)
        else:
            estimator = PoissonRegressor(alpha=0, **options).fit(x, data.y)
        return np.append(estimator.intercept_, estimator.coef_)

    return fit


def statsmodels(model: Model, data: Data) -> Call:
    from statsmodels.discrete import count_model, discrete_model, truncated_model

    x, y = data.dense(), data.y
    size = x.shape[1]
    options = {"disp": False, "maxiter": 500}

    def plain() -> Any:
        classes = {"logit": "Logit", "poisson": "Poisson", "nb": "NegativeBinomial"}
        return getattr(discrete_model, classes[model])(y, x).fit(**options).params[:size]

    def hurdle() -> Any:
        # Its HurdleCountModel has no logistic zero part, so the two parts are fitted in turn.
        name = "TruncatedLFPoisson" if model == "hurdle" else "TruncatedLFNegativeBinomialP"
        count = getattr(truncated_model, name)(y, x).fit(**options)
        zero = discrete_model.Logit(y > 0, x).fit(**options)
        return np.append(count.params[:size], zero.params)

    def inflated() -> Any:
        name = "ZeroInflatedPoisson" if model == "zip" else "ZeroInflatedNegativeBinomialP"
        estimates = getattr(count_model, name)(y, x, exog_infl=x).fit(**options).params
        return np.append(estimates[size : 2 * size], estimates[:size])

    return plain if model not in TWO_PARTS else hurdle if "hurdle" in model else inflated


def firthmodels(model: Model, data: Data) -> Call:
    from firthmodels import FirthLogisticRegression

    x = data.dense(intercept=False)

    def fit() -> Any:
        estimator = FirthLogisticRegression(backend="numba").fit(x, data.y)
        return np.append(estimator.intercept_, estimator.coef_)

    return fit


ADAPTERS: dict[str, tuple[Callable[[Model, Data], Call], tuple[str, ...]]] = {
    "glum": (glum, ("logit", "poisson")),
    "rustystats": (rustystats, ("logit", "poisson", "nb")),
    "scikit-learn": (scikit_learn, ("logit", "poisson")),
    "statsmodels": (statsmodels, ("logit", "poisson", "nb", *TWO_PARTS)),
    "firthmodels": (firthmodels, ("firth",)),
}
PEERS = [*ADAPTERS, "R"]


@dataclass(frozen=True)
class Timing:
    seconds: float  # the time limit, if there are no coefficients
    coefficients: list[float] | None


def peers_of(workload: Workload) -> list[str]:
    names = [name for name, (_, models) in ADAPTERS.items() if workload.model in models]
    return [*names, "R"] if r_version() else names


def _time_python(peer: str, workload: Workload) -> Timing:
    warnings.simplefilter("ignore")  # agreement of the estimates is what counts
    adapter, _ = ADAPTERS[peer]
    adapter(workload.model, workload.warm_up().simulate())()
    fit = adapter(workload.model, workload.simulate())
    seconds, coefficients = best_time(fit, workload.time_limit)
    return Timing(seconds, np.asarray(coefficients).tolist())


def _time_r(workload: Workload) -> Timing:
    data = workload.simulate()
    columns = [data.y, *data.numbers.T, *(codes for codes, _ in data.factors)]
    with tempfile.NamedTemporaryFile() as file:
        np.array(columns, dtype=float).tofile(file.name)
        script = Path(__file__).with_suffix(".R")
        arguments = [workload.model, file.name, workload.rows, workload.columns, REPEAT_SECONDS]
        command = ["Rscript", *map(str, [script, *arguments])]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            assert process.stdout is not None
            process.stdout.readline()  # it has loaded the data and warmed up
            try:
                process.wait(workload.time_limit)
            except subprocess.TimeoutExpired:
                process.kill()
                raise TimeoutError from None
            return Timing(**json.loads(process.stdout.read()))


def time_peer(peer: str, workload: Workload) -> Timing:
    try:
        return _time_r(workload) if peer == "R" else isolated(_time_python, peer, workload)
    except TimeoutError:
        return Timing(workload.time_limit, None)
