"""Each plot is drawn, or refused with a reason, for each kind of fit."""

import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import glmkit as gk

PLOTS = {
    "residuals": (),
    "halfnormal": (),
    "linearized": ("x",),
    "influence": (),
    "qq": (),
    "rootogram": (),
    "coefficients": (),
    "effect": ("x",),
}
# Each model's response, call and options, and the plots that have no meaning for it.
MODELS = {
    "gaussian": ("amount", gk.glm, {}, {"rootogram"}),
    "gamma": ("amount", gk.glm, {"family": "gamma", "link": "log"}, {"rootogram"}),
    "inverse": ("amount", gk.glm, {"family": "inverse_gaussian", "link": "log"}, {"rootogram"}),
    "tweedie": ("y", gk.glm, {"family": gk.tweedie(1.5)}, {"rootogram"}),
    "quasipoisson": ("y", gk.glm, {"family": "quasipoisson"}, {"rootogram"}),
    "known theta": ("y", gk.glm, {"family": gk.negbin(2)}, set()),
    "binomial": ("cbind(successes, failures)", gk.glm, {"family": "binomial"}, set()),
    "firth": ("event", gk.glm, {"family": "binomial", "firth": True}, set()),
    "glm_nb": ("y", gk.glm_nb, {}, set()),
    "hurdle": ("y", gk.hurdle, {"dist": "geometric"}, {"linearized", "influence"}),
    "zeroinfl": ("y", gk.zeroinfl, {"dist": "negbin"}, {"linearized", "influence"}),
    "robust": ("y", gk.glm_robust, {"family": "poisson"}, {"influence"}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", MODELS)
def test_every_plot(data, model):
    response, call, options, meaningless = MODELS[model]
    fit = call(f"{response} ~ x", data, **options)
    for name, arguments in PLOTS.items():
        if name in meaningless:
            with pytest.raises(gk.GlmError):
                getattr(fit.plot, name)(*arguments)
        else:
            ax = Figure().subplots()
            assert getattr(fit.plot, name)(*arguments, ax=ax) is ax
            assert np.isfinite(ax.dataLim.get_points()).all()
    assert plt.get_fignums() == []
    assert [ax.has_data() for ax in fit.plot().axes] == [True] * 4


def test_a_fit_to_arrays(data):
    x = np.column_stack([np.ones(data.height), data["x"]])
    fit = gk.arrays.glm(x, data["y"].to_numpy(), family="poisson")
    assert len(fit.plot().axes) == 4
    assert fit.plot.linearized("x1").dataLim.x1 == data["x"].max()
    with pytest.raises(gk.GlmError, match="formula"):
        fit.plot.effect("x1")


def test_a_saturated_fit():
    fit = gk.glm("y ~ g", {"y": [3, 5, 9, 4], "g": list("abcd")}, family="poisson")
    figure = fit.plot()
    figure.canvas.draw()
    assert len(figure.axes) == 4


def test_names_and_levels_are_never_mathtext(data):
    odd = r"_$\qq{$"
    frame = data.select(
        pl.col("y").alias(f"y{odd}"),
        pl.col("x").alias(f"x{odd}"),
        (odd + pl.col("group")).alias(f"g{odd}"),
    )
    fit = gk.glm_nb(r"`y_$\\qq{$` ~ .", frame)  # A backslash is doubled in backticks, as in R.
    for ax in [
        fit.plot.residuals(labels=f"g{odd}"),
        fit.plot.linearized(f"g{odd}"),
        fit.plot.rootogram(),
        fit.plot.coefficients(),
        fit.plot.effect(f"g{odd}"),
        fit.plot.effect(f"x{odd}", by=f"g{odd}"),
    ]:
        ax.figure.canvas.draw()  # Raises if the unknown command is parsed.
        assert any("qq{$" in text.get_text() for text in ax.findobj(Text))


@pytest.mark.parametrize("name", ["^x$", "*", "body mass"])
def test_names_are_never_patterns(data, name):
    for source in ("x", "group"):
        frame = data.select("y", "size", "copies", pl.col(source).alias(name))
        fit = gk.glm_nb(f"y ~ `{name}` + size", frame, freq_weights="copies")
        for plot in (fit.plot.effect, fit.plot.linearized, fit.plot.coefficients):
            assert plot(name).has_data()
        assert len(fit.plot.effect("size", by=name).lines) == 3
        assert len(fit.plot.residuals(labels=name).texts) == 3


@pytest.mark.parametrize("convert", [pl.DataFrame.lazy, pl.DataFrame.to_pandas])
def test_columns_outside_the_model_are_read_when_needed(data, convert):
    fit = gk.glm("amount ~ x", convert(data))
    assert fit.plot.linearized("size").dataLim.x1 == data["size"].max()
    assert all(text.get_text().startswith("row ") for text in fit.plot.qq(labels="name").texts)


def test_long_names_stay_short_and_distinct(data):
    long = "the region where the household usually lived"
    frame = data.with_columns((pl.col("group") + ", as the interviewer wrote it down").alias(long))
    fit = gk.hurdle(f"y ~ x * `{long}`", frame)
    names = [text.get_text() for text in fit.plot.coefficients().get_yticklabels()]
    assert len(set(names)) == 10
    assert max(map(len, names)) < 36


def test_close_quartiles_each_have_a_curve(data):
    fit = gk.glm("y ~ x + time", data.with_columns(time=1.7e9 + pl.col("size")), family="poisson")
    assert len(fit.plot.effect("x", by="time").lines) == 3


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        ("residuals", {"type": "partial"}, "type must be one of"),
        ("residuals", {"labels": "nmae"}, "Did you mean"),
        ("halfnormal", {"extremes": -1}, "extremes"),
        ("linearized", {"term": "sise"}, "Did you mean"),
        ("rootogram", {"max_count": 2.5}, "max_count"),
        ("coefficients", {"terms": "grop"}, "Did you mean"),
        ("effect", {"term": "amount"}, "not a term or a predictor"),
        ("effect", {"term": "x", "at": {"x": 1}}, "different columns"),
        ("effect", {"term": "x", "at": {"size": [1, 2]}}, "one value"),
        ("effect", {"term": "x", "at": {"group": "z"}}, "z"),
    ],
)
def test_bad_arguments_leave_no_figure(data, plot, options, message):
    fit = gk.glm("y ~ x + size + group", data, family="poisson")
    with pytest.raises(gk.GlmError, match=message):
        getattr(fit.plot, plot)(**options)
    assert plt.get_fignums() == []


def test_a_fit_without_rows_says_so(data):
    with pytest.raises(gk.GlmError, match="training rows"):
        pickle.loads(pickle.dumps(gk.glm("y ~ x", data))).plot()


def test_a_missing_matplotlib_names_the_extra():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import glmkit as gk;"
        "gk.glm('y ~ x', {'x': [1, 2, 3, 4], 'y': [1, 3, 2, 5]}).plot()"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "glmkit[plot]" in result.stderr
