import numpy as np
import pytest

from panelcoint.cointegration.westerlund_ecm import ecm_moments, simulate_moments
from panelcoint.inference import method
from tests.models import Case, assert_same
from tests.panels import expected, reference_data, unbalance, walks
from tests.plain import error_correction as plain
from tests.plain.series import units_of

CASE = Case("WesterlundECM")
DATA = unbalance(walks(5, 60, 3, seed=1, memory=0.5))


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_equals_the_plain_version(trend):
    units = units_of(DATA, "yxz")
    chosen = [plain.best_shifts(unit, trend, range(3), range(2)) for unit in units]
    assert len(set(chosen)) > 1
    for options, orders in [
        ({"lags": 0}, [(0, 0)] * 5),
        ({"lags": 2, "leads": 1}, [(2, 1)] * 5),
        ({"max_lags": 2, "max_leads": 1}, chosen),
    ]:
        result = CASE.fit(DATA, "y ~ x + z", trend=trend, bandwidth=2, **options)
        assert_same(result.table["raw"], plain.westerlund(units, trend, orders, 2))


def test_xtwest():
    data = reference_data("xtwestdata").rename(columns={"ctr": "id"})
    fixed, chosen, _ = expected("xtwestdata")["entries"]
    table = CASE.fit(
        data, "loghex ~ loggdp", trend="ct", lags=1, leads=1, bandwidth=3
    ).table
    assert_same(table["raw"].round(3), list(fixed["values"].values()))
    assert_same(table["stat"], list(fixed["z"].values()), 1e-3)

    # Given the orders that xtwest's own rule chooses, its second example follows.
    units = units_of(data, ["loghex", "loggdp"])
    orders = [plain.best_shifts(unit, "ct", [1, 2], [0, 1], False) for unit in units]
    lags, leads = (dict(enumerate(column, 1)) for column in zip(*orders, strict=True))
    table = CASE.fit(
        data, "loghex ~ loggdp", trend="ct", lags=lags, leads=leads, bandwidth=2
    ).table
    wanted, tolerance = chosen["values"].values(), expected("xtwestdata")["tolerance"]
    assert table["raw"].tolist() == pytest.approx(list(wanted), abs=tolerance)


def test_chunks_do_not_matter(monkeypatch):
    data = unbalance(walks(200, 40, memory=0.5))
    whole = CASE.resampled(data, 3, inference="simulated").statistic
    monkeypatch.setattr(method, "CHUNK_VALUES", 2000)
    assert_same(CASE.fit(data).statistic, whole)


def test_a_short_unit_keeps_its_own_orders():
    data = walks(3, 60).query("id != 'C' or year < 1999")
    assert np.isfinite(CASE.numbers(data, lags={"A": 6, "B": 6, "C": 0})).all()


def test_published_moments_by_simulation():
    for key, (mean, variance) in simulate_moments("c", 1, 3000).items():
        published = ecm_moments("c", 1)[key]
        assert abs(mean - published.mean) < 3.3 * np.sqrt(
            variance * (1 / 3000 + 1 / 10_000)
        )
        assert variance == pytest.approx(published.variance, rel=0.2)
