import copy
import json
import os
import pickle
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import glmkit as gk
from tests.results.helpers import DATA, design
from tests.support.checks import assert_close
from tests.support.simulation import examples

VERSION_1 = Path(__file__).parent / "saved" / "version-1"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def copies(fit, path):
    fit.save(path)
    json.loads(path.read_text(), parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))
    return gk.load(path), pickle.loads(pickle.dumps(fit))


def assert_identical(loaded, fit, rows):
    assert str(loaded) == str(fit)
    assert loaded._repr_html_() == fit._repr_html_()
    np.testing.assert_array_equal(loaded.vcov(type="model"), fit.vcov(type="model"))
    for call in (
        lambda each: each.tidy(),
        lambda each: each.glance(),
        lambda each: each.wald_test(),
        lambda each: each.predict_interval(rows),
    ):
        assert_frame_equal(call(loaded), call(fit), check_exact=True)


@examples()
def test_a_loaded_fit_is_the_original(example, path):
    holed = DATA.with_columns(z=pl.when(pl.col("site") > 0).then("z"))
    fit = example.fit(holed, "poly(x, 2) + g", offset=pl.col("years").log() / 20)
    for loaded in copies(fit, path):
        assert_identical(loaded, fit, DATA)
        assert DATA.select(loaded.expr()).equals(DATA.select(fit.expr()))
        assert loaded.simulate(data=DATA, seed=1).equals(fit.simulate(data=DATA, seed=1))
        assert loaded.marginal_effects(data=DATA).equals(fit.marginal_effects(data=DATA))
        before = path.read_bytes()
        loaded.save(path)
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    "make",
    [
        lambda data: gk.glm("spread ~ x", data, family="poisson", cluster=["site", "w"]),
        lambda data: gk.glm("event ~ x + I(2 * x)", data, family="binomial", firth=True),
        lambda data: gk.glm("event ~ I(event > 0)", data, family="binomial"),
        lambda data: gk.glm_nb("w ~ x", data),
        lambda data: gk.glm("amount ~ g", data.with_columns(pl.col("g").replace("g01", "G00"))),
        lambda data: gk.glm("amount ~ x", data.head(2)),
        lambda data: gk.zeroinfl("inflated ~ x", data.lazy(), batch_rows=250, cov="HC1"),
    ],
)
@pytest.mark.filterwarnings("ignore::glmkit.GlmWarning")
def test_sandwiches_warnings_and_limits_survive(make, path):
    fit = make(DATA)
    for loaded in copies(fit, path):
        assert_identical(loaded, fit, DATA.filter(g="g00"))
        assert list(map(repr, loaded.warnings)) == list(map(repr, fit.warnings))


def test_arrays(path):
    rows = design(DATA, "x"), design(DATA, "z")
    fit = gk.arrays.hurdle(*rows, DATA["inflated"])
    for loaded in copies(fit, path):
        assert_identical(loaded, fit, rows)


def test_no_rows_are_saved(path):
    sizes = []
    for data in (DATA, pl.concat([DATA] * 30)):
        gk.glm("amount ~ x + g", data, weights=data["w"].to_numpy()).save(path)
        sizes.append(path.stat().st_size)
    assert sizes[1] < 1.2 * sizes[0] < 8000


def test_what_needs_the_rows_says_so(path):
    fit = gk.glm("event ~ x", DATA, family="binomial", firth=True)
    fit.confint(0.8)
    loaded, _ = copies(fit, path)
    assert_frame_equal(loaded.tidy(0.8), fit.tidy(0.8))
    assert gk.compare(loaded, fit)["delta_aic"].to_list() == [0, 0]
    for call in (
        loaded.predict,
        loaded.residuals,
        loaded.drop1,
        loaded.augment,
        lambda: loaded.confint(0.9),
        lambda: loaded.vcov(type="HC0"),
    ):
        with pytest.raises(gk.GlmError, match="training rows"):
            call()
    assert copy.deepcopy(fit).residuals().equals(fit.residuals())


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    path.write_text("old")

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*model\.json"):
        gk.glm("amount ~ x", DATA).save(path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_saving_keeps_a_files_links_and_permissions(path):
    path.touch(0o600)
    link = path.with_name("link.json")
    link.symlink_to(path)
    gk.glm("amount ~ x", DATA).save(link)
    assert gk.load(path).nobs == 600
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda _: b"", "truncated"),
        (lambda _: pickle.dumps([1]), "not a saved glmkit fit"),
        (lambda _: b"[" * 100_000, "not a saved glmkit fit"),
        (lambda _: b'{"format": "other"}', "not a saved glmkit fit"),
        (lambda text: text.replace(b'"version":1', b'"version":2', 1), "newer"),
        (lambda text: text.replace(b'"kind":"glm"', b'"kind":"hurdle"', 1), "damaged"),
    ],
)
def test_bad_files(spoil, message, path):
    gk.glm("amount ~ x", DATA).save(path)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(gk.GlmError, match=message):
        gk.load(path)


def test_any_damage_is_a_glm_error_or_harmless(path):
    gk.glm("event ~ scale(x) + g", DATA, family="binomial", firth=True).save(path)
    document = json.loads(path.read_text())

    def places(value):
        if isinstance(value, dict | list):
            for key in list(value) if isinstance(value, dict) else range(min(len(value), 2)):
                yield value, key
                yield from places(value[key])

    refused = 0
    for holder, key in list(places(document)):
        original = holder[key]
        for holder[key] in (None, "text", -1, [], {}):
            path.write_text(json.dumps(document))
            try:
                loaded = gk.load(path)
                loaded.summary()
                loaded.predict(DATA.head(3))
            except gk.GlmError:
                refused += 1
        holder[key] = original
    assert refused > 100


@examples()
def test_version_1_files_still_open(example):
    expected = json.loads((VERSION_1 / "expected.json").read_text())
    fit, rows = gk.load(VERSION_1 / f"{example.name}.json"), pl.DataFrame(expected["rows"])
    own = expected["fits"][example.name]
    assert_close(fit.predict(rows), own["predict"], 1e-12)
    assert_close(rows.select(fit.expr()).to_series(), own["predict"], 1e-10)
    assert_close(fit.confint()["conf_high"], own["conf_high"], 1e-10)
    assert fit.formula in fit.summary()
