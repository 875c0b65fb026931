"""Fits to arrays equal those from a formula."""

import numpy as np
import pytest
from scipy import sparse

import glmkit as gk
from tests.sources.helpers import MODELS, fit, likelihood_models, sample
from tests.support.checks import assert_close, assert_same_fit, assert_same_statistics

DATA = sample()
X = gk.model_matrix("~ x + g", DATA).to_numpy(order="c")
Z = gk.model_matrix("~ z", DATA).to_numpy(order="c")
Y = DATA["count"].to_numpy()


def fit_arrays(model, layout=np.asarray, x=X, **options):
    call, response, own = MODELS[model]
    y = DATA["successes", "failures"] if model == "cbind" else DATA[response]
    designs = (x, Z) if call in (gk.hurdle, gk.zeroinfl) else (x,)
    return getattr(gk.arrays, call.__name__)(*map(layout, designs), y.to_numpy(), **own, **options)


@likelihood_models
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, sparse.csr_array])
def test_every_model_with_every_option(model, layout):
    columns = {"weights": "w", "freq_weights": "successes", "offset": "z", "cluster": "firm"}
    if model in ("logit", "cbind", "firth"):
        del columns["freq_weights"]
    arrays = {option: DATA[name].to_numpy() for option, name in columns.items()}
    actual, expected = fit_arrays(model, layout, **arrays), fit(model, DATA, **columns)
    assert_same_fit(actual, expected)
    assert_same_statistics(actual, expected, ["nobs", "null_deviance", "df_null", "n_dropped"])


def with_repeated_entries(x):
    half = sparse.csr_matrix(x / 2)
    return sparse.csr_matrix(
        (half.data.repeat(2), half.indices.repeat(2), half.indptr * 2), x.shape
    )


@pytest.mark.parametrize(
    "layout",
    [
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: x[::-1].copy()[::-1],
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.longdouble),
        lambda x: x.astype(object),
        np.ndarray.tolist,
        sparse.csc_matrix,
        sparse.coo_array,
        with_repeated_entries,
    ],
)
def test_every_layout(layout):
    actual, expected = fit_arrays("poisson", layout), fit("poisson", DATA)
    assert_same_fit(actual, expected)
    assert_close(actual.predict(layout(X[:5])), expected.predict(DATA.head(5)))


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array, np.ma.masked_invalid])
def test_rows_with_nan_are_dropped(layout):
    x, weights = X.copy(), np.ones(len(X))
    x[[3, 9], [1, 2]] = weights[20] = np.nan
    weights[30] = 0
    holed = fit_arrays("hurdle", layout, x, weights=weights)
    assert_same_fit(holed, fit("hurdle", DATA[np.delete(np.arange(len(X)), [3, 9, 20, 30])]))
    assert holed.n_dropped == 3
    assert holed.predict((layout(x), Z)).is_null().arg_true().to_list() == [3, 9]
    with pytest.raises(gk.DataError, match="x is missing in 2 rows, the first of them row 3 "):
        fit_arrays("hurdle", layout, x, missing="error")


def hiding_zeros(x):
    return np.ma.masked_array(np.nan_to_num(x), np.isnan(x))


@pytest.mark.parametrize("layout", [np.asarray, hiding_zeros])
def test_missing_values_are_found_without_other_options(layout):
    x = X.copy()
    x[3, 1] = np.nan
    holed = fit_arrays("poisson", layout, x)
    assert_same_fit(holed, fit("poisson", DATA[np.delete(np.arange(len(X)), 3)]))
    assert holed.n_dropped == 1
    assert holed.residuals().is_null().arg_true().to_list() == [3]
    with pytest.raises(gk.DataError, match="x is missing in 1 row, which is row 3 "):
        fit_arrays("poisson", layout, x, missing="error")


def test_clusters_of_text_and_of_two_columns():
    expected = fit("poisson", DATA, cluster=["firm", "year"]).vcov()
    firms = [f"firm {firm}" for firm in DATA["firm"]]
    assert_close(fit_arrays("poisson", cluster=[firms, DATA["year"]]).vcov(), expected)
    assert_close(fit_arrays("poisson").vcov(cluster=DATA["firm", "year"].to_numpy()), expected)
    assert fit_arrays("poisson", cluster=[None, *firms[1:]]).n_dropped == 1


def test_names(tmp_path):
    assert list(fit_arrays("poisson").coef()) == ["x0", "x1", "x2", "x3"]
    fit_arrays("hurdle", zero_names=["one", "z"]).save(tmp_path / "fit.json")
    assert list(gk.load(tmp_path / "fit.json").coef())[3:] == ["count_x3", "zero_one", "zero_z"]


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (X, Y[1:], {}, "y has 599 values"),
        (X, None, {}, "y must be"),
        (X[None], Y, {}, "rows by columns"),
        (X.astype(str), Y, {}, "real numbers"),
        (X.astype(complex), Y, {}, "real numbers"),
        (X[:0], Y[:0], {}, "no rows"),
        (X, np.c_[Y, Y], {}, "two columns"),
        (X, np.c_[Y, -Y], {"family": "binomial"}, "y must be"),
        (np.where(np.arange(600)[:, None] == 7, [1, np.inf, 0, 0], X), Y, {}, "Column 1 .*row 7 "),
        (X, Y, {"weights": "w"}, "must be an array"),
        (X, Y, {"weights": 0 * Y}, "weights is zero in all"),
        (X, Y, {"offset": 1.0}, "one value for each row"),
        (X, Y, {"engine": "stream"}, "can't be streamed"),
        (X, Y, {"names": ["a", "a", "b", "c"]}, "4 distinct strings"),
    ],
)
def test_arguments_that_cannot_be_used(x, y, options, message):
    with pytest.raises(gk.GlmError, match=message):
        gk.arrays.glm(x, y, **options)


def test_new_rows_must_match():
    model = fit_arrays("poisson", offset=DATA["z"])
    with pytest.raises(gk.DataError, match="offset="):
        model.predict(X)
    with pytest.raises(gk.DataError, match="x has 2 columns, but the fit has 4"):
        model.predict(Z, offset=DATA["z"])
