"""An option is honoured, or is an error."""

import io
import pickle
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from glmkit import _progress
from glmkit._optional import require
from tests.sources.helpers import assert_equal_fits, fit, sample, with_values
from tests.support.checks import assert_close

DATA = sample()


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (gk.glm, {"family": "poison"}, "family must be one of"),
        (gk.glm, {"family": "negbin"}, "glm_nb"),
        (gk.glm, {"family": gk.negbin}, "family must be one of"),
        (gk.glm, {"link": 3}, "link must be one of"),
        (gk.glm, {"family": gk.negbin(2, "sqrt"), "link": "log"}, "contradicts"),
        (gk.glm, {"firth": True}, "binomial and poisson"),
        (gk.glm, {"firth": "no"}, "True or False"),
        (gk.glm, {"solver": "em"}, "solver"),
        (gk.glm, {"weight": "w"}, "no option 'weight'.*weights"),
        (gk.glm_nb, {"firth": True}, "no option 'firth'"),
        (gk.glm_nb, {"link": "logit"}, "link"),
        (gk.hurdle, {"solver": "em"}, "no option 'solver'"),
        (gk.hurdle, {"zero_dist": "poisson", "zero_link": "probit"}, "can't go with"),
        (gk.zeroinfl, {"dist": "binomial"}, "dist"),
        (gk.zeroinfl, {"cov": "HC3"}, "HC"),
        (gk.glm_robust, {"family": "gamma"}, "family"),
        (gk.glm_robust, {"bound": -1}, "bound"),
        (gk.glm, {"missing": "keep"}, "missing"),
        (gk.glm, {"cov": "HC4"}, "cov"),
        (gk.glm, {"tol": 0}, "tol"),
        (gk.glm, {"max_iter": 2.5}, "max_iter"),
        (gk.glm, {"threads": 0}, "threads"),
        (gk.glm, {"progress": "yes"}, "progress"),
        (gk.glm, {"start": [1.0]}, "start"),
        (gk.glm, {"start": "zero"}, "start"),
        (gk.glm, {"start": {"x": 1.0}}, "Intercept"),
        (gk.glm, {"engine": "gpu"}, "engine"),
        (gk.glm, {"engine": "memory", "batch_rows": 10}, "batch_rows"),
        (gk.glm, {"weights": "exposur"}, "Did you mean `exposure`"),
        (gk.glm, {"weights": 2}, "column name, a Polars expression or an array"),
        (gk.glm, {"weights": [1, 2]}, "2 values, but the data has 600 rows"),
        (gk.glm, {"weights": [1, 2], "engine": "stream"}, "2 values, but the data has 600 rows"),
        (gk.glm, {"weights": pl.all()}, "several columns"),
        (gk.glm, {"offset": pl.col("g").cast(pl.Int8)}, "offset can't be computed"),
        (gk.glm, {"offset": pl.col("w").unique()}, "offset can't be computed"),
        (gk.glm, {"cluster": ["firm", "year", "g"]}, "one or two"),
        (gk.glm, {"cluster": pl.struct("firm", "year")}, "concat_str"),
    ],
)
def test_an_option_that_cannot_be_honoured(call, options, message):
    with pytest.raises(gk.GlmError, match=message):
        call("count ~ x", DATA, **options)


@pytest.mark.parametrize(
    ("family", "value"), [(gk.negbin, 0), (gk.negbin, np.inf), (gk.tweedie, 0.5), (gk.tweedie, "2")]
)
def test_a_family_checks_its_parameter(family, value):
    with pytest.raises(gk.GlmError, match="must be"):
        family(value)


def test_other_spellings_of_a_family():
    gamma = gk.glm("amount ~ x", DATA, family="Gamma", link="log")
    assert_equal_fits(gamma, fit("gamma", DATA, "x"))
    inside = gk.glm("count ~ z", DATA, family=gk.negbin(2, link="sqrt"))
    assert_equal_fits(gk.glm("count ~ z", DATA, family=gk.negbin(2), link="sqrt"), inside)


def test_a_start_by_name():
    first = fit("poisson", DATA)
    again = fit("poisson", DATA, start=dict(reversed(list(first.coef().items()))))
    assert_equal_fits(again, first)
    assert again.iterations <= 1


def test_warnings_point_at_the_callers_line():
    with pytest.warns(gk.ConvergenceWarning) as caught:
        gk.glm("count ~ x", DATA, family="poisson", max_iter=1)
    assert {warning.filename for warning in caught} == {__file__}


EXPOSURE = pl.col("exposure")


@pytest.mark.parametrize(
    "offset",
    [
        "log_exposure",
        EXPOSURE.log().alias("other"),
        (EXPOSURE / 365.25 + 1).log10() - pl.col("w").cast(pl.Float64).sqrt() ** 0.5,
        pl.when(pl.col("g") == "a").then(-EXPOSURE).otherwise(EXPOSURE.clip(1, 1.5)),
        pl.max_horizontal(EXPOSURE, 1).fill_null(2).log1p(),
    ],
    ids=str,
)
def test_the_offset_is_read_again_from_new_rows(offset, tmp_path):
    model = fit("poisson", DATA, "x", offset=offset)
    model.save(tmp_path / "fit.json")
    new = sample(20, seed=1)
    intercept, slope = model.coef().values()
    expected = np.exp(intercept + slope * new["x"] + new.select(offset).to_series())
    for copy in (model, gk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(model))):
        assert_close(copy.predict(new), expected)
        assert_close(new.select(copy.expr()).to_series(), expected)
        with pytest.raises(gk.DataError, match="exposure"):
            copy.predict(new.drop("exposure", "log_exposure"))


def test_a_missing_offset_gives_no_prediction():
    model = fit("poisson", DATA, offset="log_exposure")
    new = with_values(with_values(DATA.head(4), "log_exposure", [1], np.nan), "x", [2], None)
    assert model.predict(new).is_null().to_list() == [False, True, True, False]


def test_an_array_offset_must_be_given_again():
    model = fit("poisson", DATA, offset=DATA["log_exposure"].to_numpy())
    with pytest.raises(gk.DataError, match="offset was an array"):
        model.predict(DATA)
    assert_close(model.predict(DATA, offset="log_exposure"), model.predict())


def test_code_is_never_saved(tmp_path):
    offset = EXPOSURE.map_batches(np.log, return_dtype=pl.Float64)
    with pytest.raises(gk.GlmError, match="Put the offset in a column"):
        fit("poisson", DATA, offset=offset).save(tmp_path / "fit.json")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "show", "delay", "is_drawn"),
    [
        (Terminal, None, 0, True),
        (Terminal, None, 3600, False),
        (Terminal, False, 0, False),
        (io.StringIO, None, 0, False),
        (io.StringIO, True, 3600, True),
    ],
)
def test_when_progress_is_shown(monkeypatch, stream, show, delay, is_drawn):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(_progress, "DELAY_SECONDS", delay)
    with _progress.Progress(show, "Fitting", "passes") as progress:
        progress(3)
    assert ("Fitting" in sys.stderr.getvalue()) == is_drawn


def test_progress_without_tqdm(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(_progress, "DELAY_SECONDS", 0)
    with _progress.Progress(None, "Fitting", "passes") as progress:
        progress(3)
    assert sys.stderr.getvalue() == ""
    with pytest.raises(ImportError, match=r"pip install .*glmkit\[progress\]"):
        fit("poisson", DATA, progress=True)


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(ImportError, match=r"Plotting needs no_such_package.*glmkit\[plot\]"):
        require("no_such_package.pyplot", extra="plot", purpose="Plotting")


def test_a_fit_imports_no_extra():
    script = (
        "import sys, glmkit\n"
        "glmkit.glm('y ~ x', {'y': [1, 2, 4], 'x': [1, 2, 3]}).tidy()\n"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    output = subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, text=True
    )
    extras = {"dask", "matplotlib", "pandas", "pyarrow", "scipy", "sklearn", "tqdm"}
    assert not extras & set(output.stdout.split())
