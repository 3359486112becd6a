import copy
import io
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from panelcoint.base import storage
from tests.models import assert_same, cases, numbers, public_models
from tests.test_calendar import CASE, SPELLINGS, dated

SAVED = Path(__file__).parent / "saved"


def reloaded(result, **keywords):
    file = io.BytesIO()
    result.save(file, **keywords)
    return pc.load(io.BytesIO(file.getvalue()))


@cases()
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


def test_damaged_and_newer_files(base, monkeypatch):
    result = CASE.fit(base)
    with pytest.raises(pc.PanelError, match="damaged"):
        pc.load(io.BytesIO(pickle.dumps(result)[:200]))
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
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
    assert {
        path.stem.split("-")[0] for path in SAVED.glob("*.pickle")
    } == public_models()


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.report")), ids=lambda p: p.stem)
def test_reports_from_earlier_versions_open(path):
    report = pc.load(path)
    assert report.verdict == path.with_suffix(".txt").read_text().strip()
    assert "N = 5 units" in repr(report)
    assert len(report.estimate.resid) == 150
