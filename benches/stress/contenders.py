"""Each package's answers to a list of problems."""

import hashlib
import json
import subprocess
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import glmkit as gk
from benches.publish import CACHE
from benches.stress.problems import Answer, Problem

R_SCRIPT = Path(__file__).with_suffix(".R")


def fit_glmkit(problem: Problem) -> Any:
    x, y = problem.x, problem.y
    calls: dict[str, Callable[[], Any]] = {
        "log-binomial": lambda: gk.arrays.glm(x, y, family="binomial", link="log"),
        "gamma-log": lambda: gk.arrays.glm(x, y, family="gamma", link="log"),
        "negbin": lambda: gk.arrays.glm_nb(x, y),
        "firth": lambda: gk.arrays.glm(x, y, family="binomial", firth=True),
        "hurdle-nb": lambda: gk.arrays.hurdle(x, x, y, dist="negbin"),
        "zinb": lambda: gk.arrays.zeroinfl(x, x, y, dist="negbin"),
    }
    return calls[problem.model]()


def _glmkit(problem: Problem) -> tuple[Any, float | None]:
    fit = fit_glmkit(problem)
    return np.asarray(fit.coef()), getattr(fit, "theta", None)


def _python_peer(problem: Problem) -> tuple[Any, float | None]:
    import statsmodels.api as sm
    from firthmodels import FirthLogisticRegression
    from statsmodels.discrete.truncated_model import TruncatedLFNegativeBinomialP

    x, y, size = problem.x, problem.y, problem.x.shape[1]
    if problem.model == "firth":
        fit = FirthLogisticRegression(max_iter=1000, gtol=1e-7, xtol=1e-7).fit(x[:, 1:], y)
        return np.append(fit.intercept_, fit.coef_), None
    if problem.model in ("log-binomial", "gamma-log"):
        family = sm.families.Gamma if problem.model == "gamma-log" else sm.families.Binomial
        # It warns of this link whatever the data, which says nothing about the fit.
        warnings.filterwarnings("ignore", category=sm.tools.sm_exceptions.DomainWarning)
        fit = sm.GLM(y, x, family(sm.families.links.Log())).fit(maxiter=1000, tol=1e-10)
        if not fit.converged:
            warnings.warn("not converged", stacklevel=1)
        return fit.params, None

    options = {"disp": False, "maxiter": 1000, "gtol": 1e-7}
    if problem.model == "negbin":
        estimates = sm.NegativeBinomial(y, x).fit(**options).params
        coefficients = estimates[:-1]
    elif problem.model == "hurdle-nb":
        estimates = TruncatedLFNegativeBinomialP(y, x).fit(**options).params
        coefficients = np.append(estimates[:-1], sm.Logit(y > 0, x).fit(disp=False).params)
    else:
        estimates = sm.ZeroInflatedNegativeBinomialP(y, x, exog_infl=x).fit(**options).params
        coefficients = np.roll(estimates[:-1], size)
    return coefficients, float(1 / estimates[-1])


def _answer(fit: Callable[[Problem], tuple[Any, float | None]], problem: Problem) -> Answer:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            coefficients, theta = fit(problem)
        except Exception:  # an error is an outcome to count
            return Answer(None, None, warned=True)
    return Answer(coefficients.tolist(), theta, warned=bool(caught))


def glmkit_answers(problems: list[Problem]) -> list[Answer]:
    return [_answer(_glmkit, problem) for problem in problems]


def python_answers(problems: list[Problem]) -> list[Answer]:
    return [_answer(_python_peer, problem) for problem in problems]


def _as_json(problems: list[Problem]) -> str:
    return json.dumps([asdict(problem) for problem in problems], default=np.ndarray.tolist)


def r_answers(problems: list[Problem]) -> list[Answer]:
    output = subprocess.check_output(["Rscript", R_SCRIPT], input=_as_json(problems), text=True)
    return [Answer(**answer) for answer in json.loads(output)]


def remembered(
    answers: Callable[[list[Problem]], list[Answer]], problems: list[Problem], reuse: bool
) -> list[Answer]:
    """Keeps a peer's answers, under a name that changes with the problems."""
    digest = hashlib.sha256(_as_json(problems).encode()).hexdigest()[:12]
    path = CACHE / f"stress-{answers.__name__}-{digest}.json"
    if not (reuse and path.exists()):
        CACHE.mkdir(exist_ok=True)
        path.write_text(json.dumps([asdict(answer) for answer in answers(problems)]))
    return [Answer(**answer) for answer in json.loads(path.read_text())]
