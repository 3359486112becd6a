"""Frames of polars and pyarrow give what the same pandas frame gives."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import panelcoint as pc
from panelcoint.panel.foreign import as_pandas
from tests.panels import KEYS, cointegrated

DATA = cointegrated(n=6, t=30)
COLUMNS = DATA.to_dict("list")
FRAMES = {
    "polars": pl.DataFrame(COLUMNS),
    "lazy": pl.LazyFrame(COLUMNS),
    "table": pa.table(COLUMNS),
    "batch": pa.RecordBatch.from_pydict(COLUMNS),
}


def fit(data, **options):
    return pc.LSDV.from_formula("y ~ x", data, **KEYS, **options).fit(reps=19)


@pytest.mark.parametrize("kind", FRAMES)
def test_fit_predict_and_read(kind):
    frame = FRAMES[kind]
    got, expected = fit(frame, trend="ct"), fit(DATA, trend="ct")
    assert got.params.equals(expected.params)
    assert got.predict(frame).equals(expected.predict(DATA))
    assert pc.read_panel(frame).equals(pc.read_panel(DATA))


@pytest.mark.parametrize("kind", ["polars", "table"])
@pytest.mark.parametrize(
    "call",
    [
        lambda data: pc.analyze("y ~ x", data, **KEYS, reps=19),
        lambda data: pc.causality("y + x", data, **KEYS, reps=19),
        lambda data: pc.count_factors("y + x", data, **KEYS),
    ],
)
@pytest.mark.filterwarnings("ignore::panelcoint.PanelWarning")
def test_functions(kind, call):
    assert str(call(FRAMES[kind])) == str(call(DATA))


def test_columns_as_subset_and_as_arrays():
    frame = FRAMES["polars"]
    expected = fit(DATA, subset=DATA["year"] > 1994).params
    assert fit(frame, subset=frame["year"] > 1994).params.equals(expected)
    model = pc.LSDV(frame["y"], frame["x"], entity=frame["id"], time=frame["year"])
    assert model.fit(reps=19).params.equals(fit(DATA).params)
    with pytest.raises(pc.DataError, match="boolean mask"):
        fit(frame, subset=pl.col("year") > 1994)


def test_polars_types():
    midnights = pd.date_range("2000-01-01", periods=2, tz="Asia/Tokyo")
    frame = as_pandas(
        pl.DataFrame(
            {
                "count": [1, None],
                "time": pl.Series(midnights.to_pydatetime().tolist()),
                "wave": pl.Series(["b", "a"], dtype=pl.Enum(["b", "a"])),
                "nested": [[1, 2], [3, 4]],
            }
        )
    )
    assert np.isnan(frame["count"][1])
    assert frame["time"].dt.hour.tolist() == [0, 0]
    assert frame["wave"].min() == "b"
