import pickle
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.linear_model import GammaRegressor, PoissonRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import glmkit as gk
from glmkit.sklearn import (
    FirthClassifier,
    GlmRegressor,
    HurdleRegressor,
    NegativeBinomialRegressor,
    ZeroInflatedRegressor,
)

COUNT_MODELS = [
    (GlmRegressor("poisson"), gk.glm, {"family": "poisson"}),
    (NegativeBinomialRegressor(), gk.glm_nb, {}),
    (HurdleRegressor("negbin"), gk.hurdle, {"dist": "negbin"}),
    (ZeroInflatedRegressor("negbin"), gk.zeroinfl, {"dist": "negbin"}),
]
COUNT_REGRESSORS = [estimator for estimator, _, _ in COUNT_MODELS]


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(3)
    x = rng.standard_normal((900, 3))
    mean = np.exp(1.2 + x @ [0.5, -0.3, 0]) * rng.gamma(3, 1 / 3, 900)
    return x, rng.poisson(mean) * (rng.logistic(size=900) > -1 + x[:, 2]), rng.integers(0, 4, 900)


# The checks' data is saturated, separated, fractional or free of zeros, and the fits say so.
@pytest.mark.filterwarnings("ignore::glmkit.GlmWarning")
@parametrize_with_checks(
    [
        GlmRegressor(),
        GlmRegressor("gamma", link="log"),
        HurdleRegressor(),
        ZeroInflatedRegressor(),
        FirthClassifier(),
        *COUNT_REGRESSORS,
    ]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("family", "peer"), [("poisson", PoissonRegressor), ("gamma", GammaRegressor)]
)
def test_weighted_estimates_equal_scikit_learns(counts, family, peer):
    x, y, _ = counts
    weights = np.random.default_rng(0).uniform(0.2, 3, len(y))
    ours = GlmRegressor(family, link="log").fit(x, y + 1, weights)
    theirs = peer(alpha=0, solver="newton-cholesky", tol=1e-12).fit(x, y + 1, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-7)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-7)


@pytest.mark.parametrize(("estimator", "call", "options"), COUNT_MODELS)
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_array])
def test_a_weighted_pipeline_equals_the_formula_on_repeated_rows(
    counts, estimator, call, options, container
):
    x, y, weights = counts
    frame = pl.DataFrame(x, ["a", "b", "c"]).with_columns(y=y)
    expected = call("y ~ a + b + c", frame[np.repeat(np.arange(len(y)), weights)], **options)
    pipeline = make_pipeline(StandardScaler(with_mean=False), clone(estimator))
    pipeline.fit(container(x), y, **{f"{pipeline.steps[-1][0]}__sample_weight": weights})
    restored = pickle.loads(pickle.dumps(pipeline))
    assert_allclose(restored.predict(container(x)), expected.predict(frame), rtol=1e-6)


def test_a_weighted_search_finds_the_true_zero_part(counts):
    x, y, weights = counts
    search = GridSearchCV(
        ZeroInflatedRegressor("negbin"),
        {"zero_features": [[], [0], [2]]},
        scoring="neg_mean_poisson_deviance",
        cv=3,
    ).fit(x, y, sample_weight=weights)
    assert search.best_params_ == {"zero_features": [2]}
    assert search.best_estimator_.fit_.nobs == weights.sum()


def test_zero_features_by_name(counts):
    x, y, _ = counts
    frame = pl.DataFrame(x, ["a", "b", "c"])
    model = HurdleRegressor(zero_features=["c"]).fit(frame, y)
    logistic = gk.glm("y ~ c", frame.with_columns(y=y > 0), family="binomial")
    assert_allclose([model.zero_intercept_, *model.zero_coef_], logistic.coef(), atol=1e-6)
    assert list(model.fit_.coef())[3:] == ["count_c", "zero_(Intercept)", "zero_c"]
    with pytest.raises(gk.GlmError, match="'d'"):
        HurdleRegressor(zero_features=["d"]).fit(frame, y)


def test_pmf_is_the_negative_binomials(counts):
    x, y, _ = counts
    model = NegativeBinomialRegressor().fit(x, y)
    mean = np.exp(model.intercept_ + x @ model.coef_)[:, None]
    expected = stats.nbinom.pmf([0, 1, 7], model.theta_, model.theta_ / (model.theta_ + mean))
    assert_allclose(model.pmf(x, [0, 1, 7]), expected, rtol=1e-9)


def test_fractional_counts_warn_and_keep_their_mean():
    y = np.array([0.25, 3.5, 11.9, 0, 7, 1.1])
    with pytest.warns(gk.DataWarning, match="4 fractional values"):
        model = NegativeBinomialRegressor(fit_intercept=False).fit(np.ones((6, 1)), y)
    assert_allclose(model.predict([[1]]), y.mean(), rtol=1e-6)


@pytest.mark.parametrize("estimator", COUNT_REGRESSORS)
def test_negative_counts_are_refused(counts, estimator):
    x, y, _ = counts
    with pytest.raises(gk.DataError):
        clone(estimator).fit(x, y - 0.5)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_the_refit_of_separated_rows_keeps_their_weights(container):
    x, y = np.array([[0, 0], [0, 0], [0, 0], [1, 0], [0, 1], [0, 1]]), [2, 2, 7, 0, 3, 9]
    with pytest.warns(gk.SeparationWarning):
        model = GlmRegressor("poisson").fit(container(x), y, [1, 3, 1, 2, 1, 0])
    assert_allclose(model.predict(x), [3, 3, 3, 0, 3, 3], atol=1e-6)
    assert model.fit_.nobs == 8


def test_an_aliased_feature_has_a_zero_coefficient(counts):
    x, y, _ = counts
    doubled = np.column_stack([x, 2 * x[:, 0]])
    with pytest.warns(gk.RankWarning, match="'x3' is aliased"):
        model = GlmRegressor().fit(doubled, y)
    assert model.coef_[3] == 0
    assert_allclose(model.predict(doubled), model.intercept_ + doubled @ model.coef_, atol=1e-12)


def test_firth_adds_a_half_to_each_cell_of_a_separated_table():
    model = FirthClassifier().fit([[0], [1]], ["no", "yes"], sample_weight=[4, 9])
    assert_allclose(model.predict_proba([[0], [1]])[:, 1], [0.5 / 5, 9.5 / 10], rtol=1e-6)
    assert_array_equal(model.predict([[0], [1]]), ["no", "yes"])


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "cauchit"])
def test_the_predicted_class_is_the_likelier_one(counts, link):
    x, y, _ = counts
    model = FirthClassifier(link=link).fit(x, y > 2)
    assert_array_equal(model.predict(x), model.predict_proba(x)[:, 1] > 0.5)


def test_a_missing_scikit_learn_names_the_extra():
    code = "import sys; sys.modules['sklearn'] = None; import glmkit.sklearn"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "glmkit[sklearn]" in result.stderr
