import copy
import datetime
import enum
import fractions
import io
import pickle
import re
import uuid
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from dateutil import tz

import panelcoint as pc
from panelcoint.errors import code_of
from panelcoint.storage import encoding
from tests.models import COSTLY, Case, assert_same, cases, numbers, public_models
from tests.panel.test_calendar import CASE, SPELLINGS, dated

SAVED = Path(__file__).parents[1] / "saved"


def reloaded(result, **keywords):
    file = io.BytesIO()
    result.save(file, **keywords)
    return pc.load(io.BytesIO(file.getvalue()))


@cases(slow=COSTLY)
def test_round_trips_with_a_local_function(case, base, tmp_path):
    local = {"twice": lambda values: 2 * values}
    model = case.model(base, case.formula.replace("y", "twice(y)"), eval_env=local)
    result = case.bootstrap(model)
    result.save(tmp_path / "saved.pickle")
    for other in (
        type(result).load(tmp_path / "saved.pickle"),
        pickle.loads(pickle.dumps(result)),
        copy.deepcopy(result),
    ):
        assert repr(other) == repr(result)
        pd.testing.assert_frame_equal(other.units, result.units)
        assert_same(numbers(case.bootstrap(other.model)), numbers(result))
    assert not re.search(b"pandas|numpy", pickle.dumps(result))


@cases()
def test_remove_data(case, base):
    result = case.fit(base)
    light = reloaded(result, remove_data=True)
    assert repr(light) == repr(result)
    assert light.model.endog is None
    assert result.model.endog is not None
    with pytest.raises(pc.DataError, match="removed"):
        light.model.fit()


@pytest.mark.parametrize("name", SPELLINGS)
def test_time_labels_survive(base, name):
    result = CASE.fit(dated(base, SPELLINGS[name]).drop(index=3), gaps="longest")
    other = reloaded(result)
    assert list(other.model.panel.index) == list(result.model.panel.index)
    assert other.excluded.to_dict() == result.excluded.to_dict()


def local_enumeration():
    """Pickle cannot find this class again."""
    return list(enum.IntEnum("Region", "A B C D E"))


def arrow(values, kind):
    return pd.array(values, pd.ArrowDtype(kind))


DAYS = pd.date_range("2001-06-01", periods=5)
UNIT_LABELS = {
    "arrow decimals": arrow([*map(Decimal, range(5))], pa.decimal128(5, 0)),
    "arrow dates": arrow(DAYS.date, pa.date32()),
    "arrow text": arrow([*"abcde"], pa.large_string()),
    "arrow zoned times": arrow(DAYS.tz_localize("UTC"), pa.timestamp("s", "UTC")),
    "arrow bytes": arrow([b"a", b"b", b"c", b"d", b"e"], pa.binary(1)),
    "nullable integers": pd.array(range(5), "UInt8"),
    "fractions": [fractions.Fraction(j, 7) for j in range(5)],
    "uuids": [uuid.UUID(int=j) for j in range(5)],
    "times of day": [datetime.time(j) for j in range(5)],
    "local enumeration": pd.Index(local_enumeration(), dtype=object),
    "intervals": pd.interval_range(0, 5),
    "dateutil offset": DAYS.tz_localize(tz.tzoffset(None, 3600)),
}


@pytest.mark.parametrize("name", UNIT_LABELS)
def test_unit_labels_survive(base, name):
    base["id"] = pd.Index(UNIT_LABELS[name]).repeat(30)
    for case in (Case("LSDV"), Case("Pedroni")):
        result = case.fit(base.drop(index=3), gaps="longest")
        other = reloaded(result)
        assert list(other.units.index) == list(result.units.index)
        assert other.excluded.to_dict() == result.excluded.to_dict()
        assert_same(numbers(case.quick(other.model)), numbers(result))


def test_a_zone_of_dateutil_keeps_its_clock_in_summer_and_winter():
    times = pd.to_datetime(["2001-01-01", "2001-07-01"])
    try:
        zoned = times.tz_localize(tz.gettz("Europe/Berlin"))
    except AttributeError:
        pytest.xfail("this pandas is too old for the zones of this dateutil")
    other = encoding.unpack(encoding.pack({"times": zoned}))["times"]
    assert list(other) == list(zoned)
    assert list(other.tz_localize(None)) == list(times)


@pytest.mark.parametrize(
    "value", [pd.NA, pd.NaT, np.datetime64(10**18 + 1, "ns"), np.timedelta64(1, "ns")]
)
def test_missing_values_and_nanoseconds_survive(value):
    other = encoding.unpack(encoding.pack({"value": value}))["value"]
    if pd.isna(value):
        assert other is value
    else:
        assert other.to_numpy() == value


def test_the_results_of_further_tests_survive(base):
    stacked = Case("StackedVECM").fit(base.query("id <= 'B'"), rank=2)
    for result in (
        Case("LSDV").fit(base).test_equal_slopes(reps=19),
        stacked.test_block_diagonal("beta", 1, inference="asymptotic"),
    ):
        assert repr(reloaded(result)) == repr(result)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "does not hold panelcoint results"),
        (b"country,year\nA,1\n", "read_csv"),
        (b"PK\x03\x04", "does not hold panelcoint results"),
        (b"\x80\x63.", "newer version"),  # a protocol of the future
        (pickle.dumps({"y": 1}), "type dict"),
        (b"\x80\x02cpanelcoint\nLaterResults\n.", "class LaterResults.*Upgrade"),
        (b"\x80\x02cpanelcoint.later\nResults\n.", "class Results.*Upgrade"),
        (b"\x80\x02cno_such_package\nFit\n.", "needs no_such_package.Fit"),
    ],
)
def test_foreign_files(content, message):
    with pytest.raises(pc.PanelError, match=message):
        pc.load(io.BytesIO(content))


def test_folders_and_text_files(base, tmp_path):
    with pytest.raises(pc.PanelError, match="load_checkpoint"):
        pc.load(tmp_path)
    with pytest.raises(pc.OptionError, match="mode 'rb'"):
        pc.load(io.StringIO())
    with pytest.raises(pc.OptionError, match="mode 'wb'"):
        CASE.fit(base).save(io.StringIO())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"settings", b"whatever", "the field 'whatever'"),
        (b"ndarray", b"unknown", "the type 'unknown'"),
        (b"time_code", b"time_span", "newer version"),
    ],
)
def test_a_newer_file_of_the_same_format(base, old, new, message):
    content = pickle.dumps(CASE.fit(base)).replace(old, new)
    with pytest.raises(pc.PanelError, match=f"{message}.*Upgrade"):
        pc.load(io.BytesIO(content))


def test_no_changed_bit_goes_unnoticed(base):
    result, file = Case("Kao").resampled(base), io.BytesIO()
    result.save(file)
    whole = file.getvalue()
    assert repr(pickle.loads(whole)) == repr(result)
    for place in range(100, len(whole) - 10, 97):
        damaged = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        with pytest.raises(pc.PanelError, match="damaged"):
            pc.load(io.BytesIO(damaged))


def test_a_new_file_names_no_module_that_may_move(base):
    content = pickle.dumps(Case("LSDV").fit(base).diagnostics(reps=19))
    assert set(re.findall(rb"panelcoint[.a-z_]*", content)) == {
        b"panelcoint.storage.tags"
    }


def test_a_note_keeps_its_code(base):
    notes = reloaded(Case("LSDV").fit(base)).record.notes
    assert "published errors" in map(code_of, notes)


def test_damaged_and_newer_files(base, monkeypatch):
    result = CASE.fit(base)
    with pytest.raises(pc.PanelError, match="damaged"):
        pc.load(io.BytesIO(pickle.dumps(result)[:200]))
    with monkeypatch.context() as patch:
        patch.setattr(encoding, "FORMAT_VERSION", 99)
        newer = pickle.dumps(result)
    with pytest.raises(pc.PanelError, match="Upgrade"):
        pickle.loads(newer)


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.pickle")), ids=lambda p: p.stem)
def test_files_from_earlier_versions_open(path):
    """The files come from tools/save_fixtures.py, and are never written again."""
    result = pc.load(path)
    wanted = np.loadtxt(path.with_suffix(".txt"), ndmin=2)
    assert_same(numbers(result), wanted)
    assert "N = 5 units" in repr(result)
    assert len(result.model.endog) == result.model.panel.nobs.sum()


def test_every_kind_of_result_has_a_saved_file():
    """In today's format; tools/save_fixtures.py writes those that are missing."""
    current = f"*-format{encoding.FORMAT_VERSION}"
    models = list(SAVED.glob(f"{current}.pickle"))
    assert {path.stem.split("-")[0] for path in models} == public_models()
    public = (getattr(pc, name) for name in pc.__all__)
    classes = {c for c in public if isinstance(c, type) and hasattr(c, "save")}
    files = [*models, *SAVED.glob(f"{current}.results")]
    assert classes == {type(pc.load(path)) for path in files}


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.results")), ids=lambda p: p.stem)
def test_other_results_from_earlier_versions_show_the_same_numbers(path):
    def figures(text):
        return set(re.findall(r"-?\d+\.\d+", text))

    wanted = figures(path.with_suffix(".txt").read_text())
    assert wanted and wanted <= figures(str(pc.load(path)))


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.report")), ids=lambda p: p.stem)
def test_reports_from_earlier_versions_open(path):
    report = pc.load(path)
    assert report.verdict == path.with_suffix(".txt").read_text().strip()
    assert "N = 5 units" in repr(report)
    assert len(report.estimate.resid) == 150


def test_a_fit_saved_on_period_means_keeps_its_residuals():
    """Both files were written by 0.1.0, from an unbalanced panel."""
    result = pc.load(SAVED / "period-means-format1.vecm")
    for own in (result, pickle.loads(pickle.dumps(result))):
        assert_same(own.resid, np.loadtxt(SAVED / "period-means-format1.txt"))
