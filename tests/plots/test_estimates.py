"""The coefficient and effect plots."""

import datetime
import pickle

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import glmkit as gk
from tests.plots.marks import points, segments, ticks


def lower_median(values):
    return values.quantile(0.5, "lower")


@pytest.mark.parametrize("exponentiate", [False, True])
def test_coefficients_and_their_intervals(data, exponentiate):
    fit = gk.glm("y ~ x + group", data, family="poisson", cov="HC1")
    ax = pickle.loads(pickle.dumps(fit)).plot.coefficients(level=0.9, exponentiate=exponentiate)
    scale = np.exp if exponentiate else np.asarray
    estimates, errors = np.asarray(fit.coef())[1:], np.sqrt(np.diag(fit.vcov()))[1:]
    assert ticks(ax.yaxis) == ["x", "groupb", "groupc"]
    assert_allclose(points(ax), [scale(estimates), [0, 1, 2]])
    limits = estimates[:, None] + np.outer(errors, [-1.644853627, 1.644853627])
    assert_allclose(segments(ax)[:, :, 0], scale(limits))
    assert ax.get_xscale() == ("log" if exponentiate else "linear")


def test_coefficients_of_chosen_terms(data):
    ax = gk.hurdle("y ~ x + group", data).plot.coefficients(["zero_group", "count_x"])
    assert ticks(ax.yaxis) == ["zero_groupb", "zero_groupc", "count_x"]


def test_coefficients_without_an_estimate_are_named_and_leave_the_scale_alone(data):
    frame = data.with_columns(twice=2 * pl.col("x"), sure=pl.col("successes") == 6)
    with pytest.warns(gk.GlmWarning):
        fit = gk.glm("event ~ x + twice + sure", frame, family="binomial")
    ax = fit.plot.coefficients()
    assert ticks(ax.yaxis) == ["x", "twice (aliased)", "sureTRUE (infinite)"]
    assert ax.get_xlim()[1] < 5


@pytest.mark.parametrize("offset", ["expression", "array"])
def test_an_effect_holds_the_rest_at_typical_values(data, offset):
    logs = pl.col("exposure").log() if offset == "expression" else data["exposure"].log()
    fit = gk.glm("y ~ x + log(size) + group", data, family="poisson", offset=logs)
    ax = fit.plot.effect("log(size)", level=0.9)
    size, mean = ax.lines[0].get_data()
    assert_allclose(size[[0, -1]], [data["size"].min(), data["size"].max()])
    ones = np.ones_like(size)
    design = np.column_stack([ones, lower_median(data["x"]) * ones, np.log(size), ones, 0 * ones])
    assert_allclose(mean, lower_median(data["exposure"]) * np.exp(design @ np.asarray(fit.coef())))
    reach = np.exp(1.644853627 * np.sqrt(np.sum(design @ fit.vcov() * design, axis=1)))
    outline = ax.collections[0].get_paths()[0].vertices
    band = np.array([np.unique(outline[outline[:, 0] == at, 1]) for at in size])
    assert_allclose(band, np.column_stack([mean / reach, mean * reach]))


def test_a_factors_effect_is_its_means(data):
    ax = gk.glm("y ~ group", data, family="poisson").plot.effect("group")
    assert ticks(ax.xaxis) == ["a", "b", "c"]
    means = data.group_by("group").agg(pl.mean("y")).sort("group")["y"]
    assert_allclose(ax.lines[0].get_ydata(), means, rtol=1e-6)


def test_an_interaction_has_a_curve_for_each_level(data):
    fit = gk.zeroinfl("y ~ group * x + size | 1", data)
    ax = fit.plot.effect("group:x", at={"size": 2}, type="count")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b", "c"]
    for level, line in zip("abc", ax.lines, strict=True):
        rows = pl.DataFrame({"x": line.get_xdata(), "group": level, "size": 2})
        assert_allclose(line.get_ydata(), fit.predict(rows, "count"))


def test_an_effect_skips_levels_that_the_data_lacks(data):
    gapped = data.filter(pl.col("size").floor() != 4)
    size = gk.glm("amount ~ factor(floor(size))", gapped).plot.effect("size").lines[0].get_xdata()
    assert set(np.floor(size)) == {1, 2, 3, 5, 6, 7, 8}


def test_the_effect_of_a_date(data):
    days = pl.date_range(datetime.date(2020, 1, 1), datetime.date(2021, 2, 3), eager=True)
    fit = gk.glm("amount ~ day", data.with_columns(day=days))
    x, y = fit.plot.effect("day").lines[0].get_data()
    assert_allclose(np.diff(y) / np.diff(x), fit.coef()["day"])
