import datetime

import numpy as np
import polars as pl
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.dates import date2num
from numpy.testing import assert_allclose
from scipy import stats

import glmkit as gk
from glmkit.results.plots.smoothing import trend
from tests.plots.marks import labels, points, segments, ticks


@pytest.fixture(scope="module")
def fit(data):
    return gk.glm(
        "y ~ x + log(size) + group", data, family="poisson", offset=data["exposure"].log()
    )


@pytest.fixture(scope="module")
def large():
    rng = np.random.default_rng(2)
    x = rng.normal(size=30_000)
    y = x + rng.normal(size=x.size)
    y[123] = 40
    return gk.glm("y ~ x", {"x": x, "y": y})


def test_residuals_lie_over_the_linear_predictor(fit, data):
    mean = fit.predict().to_numpy()
    x, y = points(fit.plot.residuals("pearson"))
    assert_allclose(x, np.log(mean), atol=1e-12)
    assert_allclose(y, (data["y"] - mean) / np.sqrt(mean), atol=1e-12)


def test_two_part_residuals_lie_over_the_log_mean(data):
    fit = gk.hurdle("y ~ x", data)
    expected = [np.log(fit.predict()), fit.residuals("pearson")]
    assert_allclose(points(fit.plot.residuals()), expected)


def test_labels_count_dropped_rows_or_come_from_a_column(data):
    spoilt = data.with_columns(data["x"].scatter([0, 5], None), data["y"].scatter(17, 500))
    fit = gk.glm("y ~ x", spoilt, family="poisson")
    for plot in (fit.plot.residuals, fit.plot.halfnormal, fit.plot.influence, fit.plot.qq):
        assert list(labels(plot(extremes=1))) == ["17"]
        ax = plot(labels="name", extremes=1)
        assert list(labels(ax)["row 17"]) in points(ax).T.tolist()
        assert labels(plot(extremes=0)) == {}


@pytest.mark.parametrize(
    ("type", "method"),
    [("residuals", "rstudent"), ("leverage", "hatvalues"), ("cook", "cooks_distance")],
)
def test_halfnormal(fit, type, method):
    x, y = points(fit.plot.halfnormal(type))
    assert_allclose(x, stats.norm.ppf((400 + np.arange(1, 401)) / 801))
    assert_allclose(y, getattr(fit, method)().abs().sort())


def test_qq_shows_seeded_quantile_residuals(fit):
    x, y = points(fit.plot.qq(seed=4))
    assert_allclose(x, stats.norm.ppf((np.arange(400) + 0.5) / 400))
    assert_allclose(y, fit.residuals("quantile", seed=4).sort())


def test_qq_of_a_quasi_family_shows_standardized_residuals(data):
    fit = gk.glm("y ~ x", data, family="quasipoisson")
    assert_allclose(points(fit.plot.qq())[1], fit.rstandard().sort())


@pytest.mark.parametrize("plot", ["qq", "halfnormal"])
def test_frequencies_give_the_order_statistics_of_repeated_rows(data, plot):
    repeated = data[np.repeat(np.arange(data.height), data["copies"])]
    weighted = gk.glm("y ~ x", data, family="poisson", freq_weights="copies")
    expected = getattr(gk.glm("y ~ x", repeated, family="poisson").plot, plot)()
    assert_allclose(points(getattr(weighted.plot, plot)()), points(expected), atol=1e-6)


def test_linearized_response(fit, data):
    mean = fit.predict().to_numpy()
    expected = np.log(mean / data["exposure"]) + (data["y"] - mean) / mean
    for term, values in [("log(size)", data["size"].log()), ("size", data["size"])]:
        assert_allclose(points(fit.plot.linearized(term)), [values, expected], atol=1e-10)
    ax = fit.plot.linearized("group")
    assert ticks(ax.xaxis) == ["a", "b", "c"]
    means = [expected.filter(data["group"] == level).mean() for level in "abc"]
    assert_allclose(segments(ax)[:, 0, 1], means)


def test_linearized_against_dates(data):
    days = pl.date_range(datetime.date(2020, 1, 1), datetime.date(2021, 2, 3), eager=True)
    fit = gk.glm("amount ~ x", data.with_columns(day=days))
    assert_allclose(points(fit.plot.linearized("day")), [date2num(days.to_list()), data["amount"]])


def test_influence_and_its_contours_agree_with_cooks_distance(data):
    fit = gk.glm("amount ~ x", data.head(8), family="gamma", link="log")
    ax = fit.plot.influence()

    def cook(leverage, residual):
        return residual**2 * leverage / (1 - leverage) / 2

    assert_allclose(cook(*points(ax)), fit.cooks_distance())
    contour = cook(*ax.lines[1].get_data())
    assert_allclose(contour[np.isfinite(contour)], 0.5)


def test_a_large_cloud_holds_every_row_and_keeps_outliers_as_points(large):
    ax = large.plot.residuals()
    (mesh,) = [marks for marks in ax.collections if isinstance(marks, QuadMesh)]
    _, y = points(ax)
    assert y.size < 3_000
    assert mesh.get_array().sum() + y.size == 30_000
    assert y.max() == large.residuals()[123]


def test_a_large_qq_plot_keeps_true_order_statistics_and_both_tails(large):
    x, y = points(large.plot.qq("standardized"))
    ranks = np.round(stats.norm.cdf(x) * 30_000 - 0.5).astype(int)
    assert ranks.size <= 5_000
    assert {*range(100), *range(29_900, 30_000)} <= set(ranks)
    assert_allclose(y, large.rstandard().sort()[ranks])


@pytest.mark.parametrize("rows", [8, 100, 20_000])
def test_the_trend_of_a_line_is_that_line(rows):
    x = np.random.default_rng(0).exponential(size=rows)
    grid, values = trend(x, 2 - 3 * x, np.ones(rows))
    assert grid.size > 0
    assert_allclose(values, 2 - 3 * grid, atol=1e-7)


def test_the_trend_follows_a_curve_through_skewed_noise():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 50_000)
    grid, values = trend(x, np.sin(x) + rng.exponential(size=x.size) - 1, np.ones(x.size))
    assert_allclose(values, np.sin(grid), atol=0.1)


def test_each_copy_of_a_row_gets_its_own_quantile_residual():
    counts = np.arange(13)
    table = {"y": counts, "rows": np.round(1e7 * stats.poisson.pmf(counts, 2))}
    x, y = points(gk.glm("y ~ 1", table, family="poisson", freq_weights="rows").plot.qq())
    assert_allclose(y[np.abs(x) < 3], x[np.abs(x) < 3], atol=0.03)
