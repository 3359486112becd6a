"""inference="sieve", the published bootstrap."""

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.inference.bootstrap.draws import Replicates
from panelcoint.inference.bootstrap.nulls.levels import triangular_basis
from panelcoint.inference.bootstrap.nulls.unit_sieve import UnitSieve
from panelcoint.inference.method import Arrays
from panelcoint.numerics.layout import Layout
from panelcoint.simulation import MonteCarlo, Spec, Stress
from tests.models import CASES, assert_same
from tests.panels import walks
from tests.plain import sieve as plain

HAVE_IT = {
    *("LevinLinChu", "ImPesaranShin", "HarrisTzavalis", "BreitungUnitRoot", "CIPS"),
    *("FisherUnitRoot", "VarianceRatio", "Hadri", "JointCointegration", "Pedroni"),
    *("Kao", "WesterlundECM", "WesterlundVR", "FisherCointegration", "McCoskeyKao"),
    *("PanelJohansen", "BreitungRank", "SaikkonenLutkepohl"),
}
TESTS = [case for case in CASES if case.cls.is_test]
SLOPES = np.array([0.9, 1.2])


def given_slopes(panels, layout):
    return triangular_basis(np.tile(SLOPES, (*panels.shape[2:], 1)))


@pytest.mark.parametrize("rank", [0, 1])
def test_draws_are_those_of_the_plain_version(rank):
    """Units of unequal spans and orders get the signs of their calendar periods."""
    layout = Layout(np.arange(0, 120, 15), np.arange(130, 10, -15))
    design, rng = Stress(8, 130, "ma", 1 - rank / 2, 3), np.random.default_rng(0)
    panel = layout.trim(design.panels(rng, 1))
    null = UnitSieve(1, rank, given_slopes if rank else None)
    work = Replicates.fit(None, Arrays(panel, layout), null, "wild")
    assert " to " in work.null.description  # the orders differ
    signs = work.scheme.plan(rng, 2)
    drawn = work.sample(work.fitted, signs)
    for unit, (start, nobs) in enumerate(zip(layout.start, layout.nobs, strict=True)):
        levels, own = panel[:, :nobs, 0, unit].T, signs[start : start + nobs - 1, 1]
        if rank:
            expected = plain.with_cointegration(levels, SLOPES, own)
        else:
            expected = plain.without_cointegration(levels, own)
        assert_same(drawn[:, :nobs, 1, unit].T, expected)


@pytest.mark.parametrize("case", TESTS, ids=lambda case: case.name)
def test_a_test_has_it_or_says_that_it_has_not(case):
    model = case.model(walks())
    if case.name not in HAVE_IT or case.options.get("factors"):
        with pytest.raises(pc.OptionError, match="no inference='sieve'"):
            model.fit(inference="sieve", reps=19)
        return
    result = model.fit(inference="sieve", reps=19)
    text = " ".join(str(result).split())
    assert result.inference == "sieve"
    assert np.isfinite(result.record.draws).all()
    assert "Chang 2004" in text
    assert "recentred" not in text


def test_what_it_cannot_do_is_refused():
    data = Stress(8, 30, root=0.5).sample(0)
    result = pc.Kao.from_formula("y ~ x1", data).fit(inference="sieve", reps=19)
    with pytest.raises(pc.OptionError, match="overlook"):
        result.power(2)
    estimate = pc.PanelDOLS.from_formula("y ~ x1", data).fit(cov_type="kernel")
    with pytest.raises(pc.OptionError, match="no inference='sieve'"):
        estimate.diagnostics(inference="sieve")
    with pytest.raises(pc.OptionError, match="no inference='sieve'"):
        MonteCarlo(
            Spec(pc.PANIC, inference="sieve"), Stress(8, 30, n_variables=1)
        ).run()


def test_size_and_power_with_common_shocks():
    designs = Stress.grid(n_units=10, n_periods=40, feature="factor", root=[1, 0.5])
    study = MonteCarlo(Spec(pc.WesterlundVR, inference="sieve", reps=39), designs, 100)
    rates = study.run().rejections().query("key == 'group_vr' and inference == 'sieve'")
    size, power = rates["rate"]
    assert size <= 0.11
    assert power >= 0.8
