import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import panelcoint as pc
from panelcoint.simulation import Juodis, MonteCarlo, Spec, Stress
from tests.models import Case, assert_same, numbers
from tests.panels import binomial_band, cointegrated, reference_data, reproduces, walks
from tests.plain.series import without_time_effects
from tests.printed import JUODIS as PRINTED

JUODIS = Case("JuodisRank", formula="y + x + z")
DATA = walks(60, 7, 3)
HOLES = DATA.drop(index=np.arange(3, len(DATA), 11))


def ring(n_units):
    return Juodis(n_units, 3).weights


def plain(data, rank, time_effects=False, period=None, weights=None, spatial=False):
    if time_effects:
        data = without_time_effects(data, data.columns.drop(["id", "year"]))
    values = data.set_index(["id", "year"])
    rows, terms = {key: row.to_numpy() for key, row in values.iterrows()}, {}
    for unit, part in data.groupby("id"):
        years = [
            t
            for t in part["year"]
            if (unit, t - 1) in rows and t - 1 > part["year"].min()
        ]
        found = []
        for t in (t for t in years if period in (None, t)):
            level = rows[unit, t - 1]
            if spatial:
                level = sum(
                    w * rows.get((j, t - 1), 0)
                    for j, w in enumerate((weights + weights.T)[unit])
                )
            found.append(np.outer(rows[unit, t] - rows[unit, t - 1], level))
        if found:
            terms[unit] = np.mean(found, axis=0)
    left, _, right = np.linalg.svd(np.mean(list(terms.values()), axis=0))
    corner = np.array(
        [(left[:, rank:].T @ term @ right[rank:].T).ravel() for term in terms.values()]
    )
    n, mean = len(corner), corner.mean(axis=0)
    linked = (
        np.zeros((n, n))
        if weights is None
        else (weights + weights.T != 0)[np.ix_([*terms], [*terms])]
    )
    own, robust = (
        (corner - mean).T @ (np.eye(n) + pairs) @ (corner - mean) / (n**2 - pairs.sum())
        for pairs in (0 * linked, linked)
    )
    ratios, axes = linalg.eigh(robust, own)
    return np.sum((mean @ axes) ** 2 / np.maximum(ratios, 1))


@pytest.mark.parametrize("data", [DATA, HOLES], ids=["balanced", "gaps"])
@pytest.mark.parametrize(
    "options", [{}, {"time_effects": True}, {"period": 1994}], ids=str
)
def test_equals_plain_version(data, options):
    assert_same(
        JUODIS.fit(data, **options).table["stat"],
        [plain(data, r, **options) for r in range(3)],
    )


@pytest.mark.parametrize("instruments", ["own", "spatial"])
def test_spatial_versions_equal_plain_version(instruments):
    dense = np.eye(60, k=1) * np.linspace(1, 2, 60)
    labelled = pd.DataFrame(dense).sample(frac=1, random_state=0)
    result = JUODIS.fit(HOLES, weights=labelled, instruments=instruments)
    wanted = [
        plain(HOLES, r, weights=dense, spatial=instruments == "spatial")
        for r in range(3)
    ]
    assert_same(result.table["stat"], wanted)
    assert_same(
        numbers(pickle.loads(pickle.dumps(result)).model.fit()), numbers(result)
    )


def test_units_without_the_chosen_period_are_named():
    result = JUODIS.fit(DATA[(DATA["id"] != 3) | (DATA["year"] != 1994)], period=1994)
    assert "a change into 1994: 3." in " ".join(str(result).split())


def test_sparse_weights_follow_dropped_units():
    data = DATA[(DATA["id"] != 7) | (DATA["year"] == 1990)]
    by_label = JUODIS.numbers(
        data, weights=pd.DataFrame(ring(60).toarray()), short_units="drop"
    )
    assert_same(JUODIS.numbers(data, weights=ring(60), short_units="drop"), by_label)


def test_spanish_firms():
    result = JUODIS.fit(
        reference_data("snmesp"), "n + w", entity="firm", time_effects=True
    )
    assert_same(result.table["stat"].round(3), [89.664, 13.352])
    assert (result.inference, result.rank) == ("asymptotic", 2)
    assert "relative scale" in " ".join(str(result).split())


@pytest.mark.slow
def test_cells_of_the_papers_tables():
    first, second, *_, robust, _ = PRINTED.values()
    assert all(reproduces(row, 250) for row in first + second)
    assert abs(robust[0].ours(1000)[0] - 0.05) < binomial_band(0.05, 1000)


@pytest.mark.parametrize("inference", ["bootstrap", "simulated"])
def test_draws_agree_with_the_limit_when_there_are_many_units(inference):
    model = pc.JuodisRank(Juodis(1000, 6, -0.5).sample(0))
    critical = model.fit(inference=inference).critical_values(0.1)["10%"]
    assert_same(critical, [7.78, 2.71], 0.15)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA[DATA["id"] < 9], {}, "more than 9 units"),
        (DATA, {"period": 1991}, "0 with a usable change into 1991"),
        (
            DATA[(DATA["id"] != 3) | (DATA["year"] % 2 == 0)],
            {},
            "No usable pair of periods in 1 unit: 3",
        ),
        (DATA.assign(z=1.0), {}, "constant"),
        (DATA, {"instruments": "spatial"}, "need `weights`"),
        (DATA, {"weights": ring(59)}, "there are 60 units"),
        (DATA, {"weights": pd.DataFrame(ring(59).toarray())}, "lacks 59"),
        (DATA, {"weights": np.eye(60)}, "zero on the diagonal"),
        (DATA, {"weights": 1 - np.eye(60)}, "too many"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(pc.PanelError, match=message):
        JUODIS.fit(data, **options)


def test_changes_as_instruments_ignore_the_intercepts():
    case, options = Case("JuodisRank"), {"instruments": "changes"}
    data = cointegrated(300, 8)
    moved = data.assign(y=data["y"] + 100 * np.sin(data["id"]))
    assert_same(case.numbers(moved, **options), case.numbers(data, **options))
    assert case.fit(moved, **options).pvalue < 0.001


@pytest.mark.slow
def test_changes_as_instruments_hold_the_level():
    options = {"instruments": "changes"}
    for rank, root in enumerate((1, 0.5)):
        study = MonteCarlo(
            Spec(pc.JuodisRank, **options), Stress(2000, 6, root=root), 500
        )
        assert abs(study.run().rejections()["rate"][rank] - 0.05) < binomial_band(
            0.05, 500
        )
