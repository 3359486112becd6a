"""Recentring, on shifts whose effect is known, and what the nulls tell the bootstrap.

Numbers in brackets are the equations of docs/bootstrap.md.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from panelcoint.inference.bootstrap.draws import Replicates, Resampling, bootstrap
from panelcoint.inference.bootstrap.nulls.base import (
    IndependentUnits,
    NullModel,
    Shocks,
    SpecifiedNull,
)
from panelcoint.inference.bootstrap.nulls.cointegrated import (
    Cointegrated,
    root_bound,
    stationary,
)
from panelcoint.inference.bootstrap.nulls.common import (
    GivenCommon,
    GivenFactors,
)
from panelcoint.inference.bootstrap.nulls.levels import triangular_basis
from panelcoint.inference.bootstrap.nulls.rank import CointegrationNull
from panelcoint.inference.bootstrap.nulls.unit_roots import Integrated
from panelcoint.inference.bootstrap.recentring import full_bias, keep_positive, recentre
from panelcoint.inference.estimation.reversion import errors_revert
from panelcoint.inference.method import Arrays
from panelcoint.inference.parallel.runner import Runner
from panelcoint.numerics.layout import Layout

NORMAL = np.random.default_rng(0).standard_normal((20_000, 1))
LAYOUT = Layout.balanced(10, 40)
NOISE = np.random.default_rng(0).standard_normal((2, 40, 1, 10))
WALKS = NOISE.cumsum(axis=1)


def spread_after(share, narrows_half_way=False):
    """The draws' relative spread, if a refit follows the statistic by this share."""
    shifts = share * np.stack([NORMAL, NORMAL], axis=1)
    return recentre(NORMAL, NORMAL, shifts, narrows_half_way).std() / NORMAL.std()


def test_half_way_narrowing_takes_the_root_of_the_variance_ratio():
    assert spread_after(0.36) == pytest.approx(0.64, abs=1e-3)
    assert spread_after(0.36, narrows_half_way=True) == pytest.approx(0.8, abs=1e-3)


def test_widening_goes_all_the_way():
    assert spread_after(-0.5, narrows_half_way=True) == pytest.approx(1.5, abs=1e-3)


def test_the_spread_is_at_most_halved_or_doubled():
    assert [spread_after(0.9), spread_after(-3)] == pytest.approx([0.5, 2])


def test_few_refits_are_trusted_less():
    """(14) by hand: d = -3/4 has a variance of 9/64, and the mean shift one of 1/16."""
    refitted = np.array([[1.0], [-1], [0], [0]])
    shifts = 0.5 * np.stack([refitted, refitted], axis=1)
    ratio = 1 - 3 / 4 * (9 / 16) / (9 / 16 + 9 / 64) + 1 / 16
    assert recentre(NORMAL, refitted, shifts).var() / NORMAL.var() == pytest.approx(
        ratio
    )


@pytest.mark.parametrize(("step", "bias"), [(0.25, 4 / 3), (0.9, 2.8), (-0.25, 0.75)])
def test_the_full_bias_sums_the_steps_of_further_refits(step, bias):
    """The share that a fit has of the bias is kept between one half and one."""
    assert full_bias(np.ones((9, 1)), np.array([step])) == pytest.approx([bias])


@pytest.mark.parametrize(("shift", "share"), [(0.5, 0.5), (2, 0.25)])
def test_a_positive_statistic_stays_positive(shift, share):
    plain = NORMAL[:, 0] ** 2
    kept = keep_positive(plain - shift * plain.mean(), plain)
    assert kept.min() >= 0
    assert [kept.mean(), kept.std()] == pytest.approx(
        [share * plain.mean(), plain.std()]
    )


def total(panels, layout):
    return panels[0].sum(axis=(0, 2))[:, None]


def how(reps):
    return Resampling(reps, "wild", 0, Runner(1, None, False))


@dataclass(frozen=True)
class Follower(NullModel):
    """A null whose fit takes on 36% of the total of the panel that it is fitted to."""

    narrows_half_way: bool

    def specify(self, panel, layout):
        return SpecifiedNull(FittedFollower, "a follower", self.narrows_half_way)


class FittedFollower:
    def __init__(self, panels, layout):
        self.mean = 0.36 * panels.mean(axis=(1, 3), keepdims=True)
        self.shocks = Shocks(panels, layout)

    def rebuild(self, shocks):
        return shocks + self.mean


def test_the_bootstrap_narrows_as_the_null_says():
    arrays = Arrays(NOISE - NOISE.mean(axis=(1, 3), keepdims=True), LAYOUT)
    full, half = (
        bootstrap(total, arrays, Follower(h), how(999)) for h in (False, True)
    )
    narrowed = full.values.std() / full.plain.std()
    assert narrowed == pytest.approx(0.64, abs=0.05)
    assert half.values.std() / half.plain.std() == pytest.approx(narrowed**0.5)


def first_variable(panels, layout):
    return panels[:1]


def no_slopes(panels, layout):
    return triangular_basis(np.zeros((*panels.shape[2:], len(panels) - 1)))


@pytest.mark.parametrize(
    ("null", "expected"),
    [
        (Integrated(), True),
        (CointegrationNull(1, 1, no_slopes), True),
        (GivenCommon(first_variable, Integrated(), "x"), True),
        (GivenCommon(first_variable, stationary(1), "x"), False),
        (IndependentUnits(Integrated()), False),
        (stationary(1), False),
    ],
    ids=lambda value: type(value).__name__,
)
def test_which_nulls_narrow_half_way(null, expected):
    assert null.specify(WALKS, LAYOUT).narrows_half_way is expected
    assert len({null, replace(null)}) == 1


def test_a_paired_draw_has_the_signs_of_another_sample():
    """(13)."""
    work = Replicates.fit(total, Arrays(WALKS, LAYOUT), Integrated(), "wild")
    signs = work.scheme.plan(np.random.default_rng(0), 5)
    assert np.array_equal(
        (signs * work.scheme.second_plan(None, signs, 2))[:, 0], signs[:, 2]
    )


@pytest.mark.parametrize(
    ("panel", "is_recentred"), [(NOISE, True), (WALKS, False)], ids=["noise", "walks"]
)
def test_a_root_at_its_bound_is_not_recentred(panel, is_recentred):
    null = stationary(1, root_bound(LAYOUT.nobs, 2))
    draws = bootstrap(total, Arrays(panel[:1], LAYOUT), null, how(9))
    assert draws.how.is_recentred is is_recentred


def test_independent_units_get_signs_of_their_own():
    arrays = Arrays(WALKS[..., :1].repeat(10, axis=-1), LAYOUT)
    for null, differ in [(Integrated(), False), (IndependentUnits(Integrated()), True)]:
        work = Replicates.fit(total, arrays, null, "wild")
        drawn = work.sample(work.fitted, work.scheme.plan(np.random.default_rng(0), 1))
        assert np.allclose(drawn[..., 0], drawn[..., 1]) is not differ


@pytest.mark.parametrize("model", [Cointegrated, GivenFactors])
def test_only_stationary_errors_are_taken_to_revert(model):
    null = model(no_slopes, 1)
    assert errors_revert(null, np.array([NOISE[0], WALKS[1]]), LAYOUT)
    assert not errors_revert(null, WALKS, LAYOUT)
    assert errors_revert(Integrated(), WALKS, LAYOUT)
