"""Codes for "missing", and totals among the units."""

import re

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from panelcoint.panel.suspicious import find_codes, find_totals

KEYS = {"entity": "id", "time": "year"}


def walks(n=6, t=30):
    y, x = 50 + np.random.default_rng(3).normal(size=(2, n, t)).cumsum(axis=2)
    keys = {"id": np.repeat(list("ABCDEFGH")[:n], t), "year": np.tile(range(t), n)}
    return pd.DataFrame({"y": y.ravel().round(2), "x": x.ravel().round(2), **keys})


def follow(advice, data, which=0):
    scope = {"data": data.copy(), "np": np}
    exec(re.findall(r"`(data.*?)`", advice)[which], scope)
    return scope["data"]


@pytest.mark.parametrize("code", [-9, -99, -999.9, 999, 99999, 8934567, -1e30])
@pytest.mark.parametrize("rows", [[40], [0, 1, 2], [29, 59, 100], list(range(30, 52))])
def test_codes_are_found_alone_and_in_runs(code, rows):
    data = walks()
    data.loc[rows, "y"] = code
    found = find_codes(data["y"].to_numpy(), data.index.to_numpy() // 30)
    assert np.flatnonzero(found).tolist() == rows


def test_a_negative_code_among_large_positive_values():
    values = 1e6 * np.exp(np.linspace(0, 3, 40))
    values[[7, 9]] = -999, -998
    assert np.flatnonzero(find_codes(values, np.zeros(40, int))).tolist() == [7, 9]


def test_honest_data_raise_no_alarm():
    rng, unit = np.random.default_rng(0), np.repeat(np.arange(20), 40)
    for values in (
        rng.standard_t(3, 800),
        rng.random(800) < 0.03,
        rng.poisson(4, 800),
        rng.integers(900, 1100, 800),
        np.exp(rng.normal(0.1, 0.2, (20, 40)).cumsum(axis=1)).ravel(),
        np.tile(rng.normal(size=40), 20),
    ):
        assert not find_codes(values.astype(float), unit).any()
        assert not find_totals(values.reshape(20, 40).T.astype(float))


@pytest.mark.parametrize("formula", ["y ~ x", "log(y) ~ x", "diff(y) ~ x", None])
def test_a_model_names_a_code_and_its_remedy_works(formula):
    def model(data):
        if formula is None:
            data = data.set_index(["id", "year"])
            return pc.Kao(data["y"], data[["x"]], gaps="allow")
        return pc.Kao.from_formula(formula, data, **KEYS, gaps="allow")

    data = walks()
    data.loc[37, "y"] = 99999
    with pytest.warns(pc.PanelWarning, match=r"y is 99999 at \(B, 7\)") as caught:
        result = model(data).fit(inference="asymptotic")
    assert "99999" in str(result.summary())
    model(follow(str(caught[0].message), data))


def test_totals_and_subtotals():
    parts = walks(8)["y"].to_numpy().reshape(8, -1).T
    sums = [parts[:, :3].sum(axis=1), parts[:, 3:].sum(axis=1), parts.sum(axis=1)]
    found = find_totals(np.column_stack([parts, *sums]))
    assert set(found) == {8, 9, 10}
    assert found[8].tolist() == [0, 1, 2]
    assert set(find_totals(np.column_stack([parts, sums[2]])[:3])) == {8}


@pytest.mark.parametrize("in_logs", [False, True])
def test_a_model_names_a_total_and_its_remedy_works(in_logs):
    data = walks()
    total = data.groupby("year", as_index=False)[["y", "x"]].sum().assign(id="All")
    data = pd.concat([data, total])
    if in_logs:
        data[["y", "x"]] = np.log(data[["y", "x"]])
    for which, frame in enumerate([data, data.set_index(["id", "year"])]):
        with pytest.warns(pc.PanelWarning, match="All is the sum of A, B") as caught:
            pc.Kao.from_formula("y ~ x", frame, **KEYS)
        mended = follow(str(caught[0].message), frame, which)
        assert pc.Kao.from_formula("y ~ x", mended, **KEYS).panel.n_units == 6


def test_analyze_names_a_code_once():
    data = walks(4)
    data.loc[37, "x"] = -999
    with pytest.warns(pc.PanelWarning) as caught:
        report = pc.analyze("y ~ x", data, **KEYS, reps=19, progress=False)
    assert str(caught[0].message).count("far outside") == 1
    assert "x is -999 at (B, 7)" in " ".join(str(report.summary()).split())
