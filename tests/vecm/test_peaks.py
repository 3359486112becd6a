"""The VECM likelihoods have several peaks, and the fits must find the highest."""

import numpy as np
import pytest
from scipy import optimize

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Spec, WagnerHlouskova
from tests.models import assert_same
from tests.plain import systems as plain

OECD = pc.datasets.load_oecd().set_index(["country", "year"])
SPENDING = ["log_cons", "log_gdp"]
ALL = ["gamma", "alpha", "beta"]


def block_ratio(data, blocks):
    fit = pc.StackedVECM(data, rank=2, lags=1).fit(cov_type="kernel")
    return fit.test_block_diagonal(blocks, 1, inference="asymptotic").statistic


def direction(angle, levels):
    """A combination of two series; the angles spread these evenly."""
    return np.linalg.qr(levels)[0] @ [np.cos(angle), np.sin(angle)]


@pytest.mark.parametrize(
    "pair", [["AUS", "NOR"], ["CAN", "USA"], ["FRA", "ITA"], ["AUS", "CAN"]], ids=str
)
@pytest.mark.thorough
def test_block_diagonal_beta_against_a_grid(pair):
    data = OECD.loc[pair, SPENDING]
    r0, r1 = plain.concentrate(np.hstack([data.loc[unit] for unit in pair]), "c", 1)

    def loss(levels):
        return len(r0) * np.log(1 - plain.canonical(r0, levels)[0][:2]).sum()

    def restricted(angles):
        own = direction(angles[0], r1[:, :2]), direction(angles[1], r1[:, 2:])
        return loss(np.column_stack(own))

    best = optimize.brute(restricted, [(0, np.pi)] * 2, Ns=40, full_output=True)[1]
    assert_same(block_ratio(data, "beta"), best - loss(r1), 1e-4)


@pytest.mark.parametrize(
    ("blocks", "pair", "lowest"),
    [
        (["beta"], ["AUS", "NOR"], 4.40),
        (["alpha"], ["AUS", "CAN"], 10.57),
        (["gamma"], ["JPN", "PRT"], 16.85),
        (ALL, ["AUT", "PRT"], 43.67),
    ],
    ids=str,
)
def test_block_tests_in_any_order(blocks, pair, lowest):
    """In each, the units' own Johansen estimates lead to a lower peak."""
    data = OECD.loc[pair, SPENDING]
    units_swapped = data.rename(dict(zip(pair, pair[::-1], strict=True))).sort_index()
    for ordered in (data, data[SPENDING[::-1]], units_swapped):
        assert block_ratio(ordered, blocks) == pytest.approx(lowest, abs=0.01)


@pytest.mark.parametrize(
    ("names", "trend"),
    [
        (["saving", "investment"], "ct"),
        (["saving", "investment"], "rt"),
        (["log_gdp", "saving"], "rc"),
        (["log_cons", "investment"], "c"),
        (SPENDING, "n"),
    ],
    ids=str,
)
@pytest.mark.thorough
def test_iterated_vecm_against_a_grid_in_either_order(names, trend):
    units = [unit.to_numpy() for _, unit in OECD[names].groupby("country")]
    residuals = [plain.concentrate(unit, trend, 1) for unit in units]

    def loss(beta):
        total = 0
        for r0, r1 in residuals:
            levels = np.column_stack([r1[:, :2] @ beta, r1[:, 2:]])
            total += len(r0) * np.log(1 - plain.canonical(r0, levels)[0][0])
        return total

    root = np.linalg.qr(np.vstack([r1[:, :2] for _, r1 in residuals]))[1]
    angles = np.linspace(0, np.pi, 90, endpoint=False)
    grid = np.linalg.solve(root, [np.cos(angles), np.sin(angles)]).T
    one, other = (
        pc.PanelVECM(OECD[order], method="iterated", trend=trend, lags=1).fit(
            cov_type="kernel"
        )
        for order in (names, names[::-1])
    )
    assert one.converged
    assert loss(one.beta["ec1"].to_numpy()) <= min(map(loss, grid))
    assert pc.gap(one.beta, other.beta) < 1e-7


@pytest.mark.parametrize("rank", [1, 2])
def test_iterated_vecm_of_three_variables_in_any_order(rank):
    names = ["log_gdp", "saving", "investment"]
    first, *others = (
        pc.PanelVECM(
            OECD[np.roll(names, shift)], rank=rank, method="iterated", trend="ct"
        ).fit(cov_type="kernel")
        for shift in range(3)
    )
    for other in others:
        assert_same(other.llf, first.llf)
        assert pc.gap(other.beta, first.beta) < 1e-6


def test_rounding_error_is_not_a_failure_to_converge():
    """With standard errors this small, rounding alone exceeds the tolerance."""
    spec = Spec(pc.PanelVECM, rank=2, method="iterated", maxiter=50, cov_type="kernel")
    study = MonteCarlo(spec, WagnerHlouskova(25, 100, 2), 40).run(progress=False)
    assert study.failures.empty


def test_climbing_in_parts_does_not_matter(monkeypatch):
    data = OECD.loc[["AUS", "NOR"], SPENDING]
    whole = block_ratio(data, "beta")
    monkeypatch.setattr("panelcoint.vecm.climbing.PART_SIZE", 2)
    assert_same(block_ratio(data, "beta"), whole)
