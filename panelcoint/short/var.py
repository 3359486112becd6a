"""The VAR(1) of a short panel: Binder, Hsiao and Pesaran (2005)."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from panelcoint.base.dominance import FEWEST_UNITS, Dominance, moves_coefficient
from panelcoint.base.model import PanelModel
from panelcoint.errors import PanelError, warn
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.estimation.squared_error import breakdown, failure_notes
from panelcoint.inference.parallel.runner import Block
from panelcoint.numerics.batch import Floats
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.report.settings import Errors
from panelcoint.report.summary import format_number
from panelcoint.report.wording import Report, not_converged
from panelcoint.short.estimators import Grid, ShortEstimator
from panelcoint.short.options import (
    MethodName,
    ShortOptions,
    check_instruments,
    short_needs,
)
from panelcoint.short.rank_results import check_model, failed_checks
from panelcoint.short.var_results import ShortVARRecord, ShortVARResults

CovType: TypeAlias = Literal["auto", "cluster", "kernel", "bootstrap"]

# Above this root a likelihood is too flat for its standard errors.
FLAT_ROOT = 0.9
# Another maximum is worth a note if its log-likelihood is lower by less than this.
RIVAL_GAP = 3.0


class _Fit(NamedTuple):
    phi: Floats
    published_cov: Floats
    cluster_cov: Floats
    notes: list[str]
    fields: dict[str, Any]  # of the record


@dataclass(frozen=True)
class _ReweightedUnits:
    """Exponential weights, since drawing a unit twice can leave too few for GMM."""

    estimator: ShortEstimator
    grid: Grid

    def __call__(self, block: Block) -> Floats:
        levels, present = self.grid
        # The weights must not depend on the units' names.
        place = (levels[0, ..., 0] ** 2).sum(axis=1).argsort().argsort()
        rng = np.random.default_rng(block.seed)
        weights = rng.exponential(size=(block.size, len(place), 1, 1))[:, place]
        with np.errstate(all="ignore"):
            phi = self.estimator.phi(Grid(levels * np.sqrt(weights), present))
        return phi.reshape(block.size, -1)


class ShortPanelVAR(PanelModel):
    r"""A VAR(1) with unit effects, for many units and few periods.

    The variables :math:`y_{it}` of unit :math:`i = 1, \dots, N`, observed at
    :math:`t = 0, \dots, T`, follow

    .. math:: y_{it} = \eta_i + \Phi y_{i,t-1} + e_{it},

    with intercepts :math:`\eta_i` for each unit, one matrix :math:`\Phi` for all, and
    errors that are not serially correlated. Least squares with unit dummies has a bias
    of order 1/T. These estimators are consistent as N grows, with as few as three
    periods (four for "tmle"). One variable is allowed.

    With :math:`u_{it} = y_{it} - \Phi y_{i,t-1}`, the two-step generalized method of
    moments (GMM) uses

    .. math::

        E[\Delta u_{it} \, y_{is}'] &= 0 \text{ for } s \le t - 2
            && \text{(all four methods)}, \\
        E[\Delta u_{it} \, y_{i,t-1}' - \Delta u_{i,t-1} \, y_{i,t-2}'] &= 0
            && \text{(egmm1 and egmm3)}, \\
        E[u_{it} \, \Delta y_{i,t-1}'] &= 0 && \text{(egmm2 and egmm3)}.

    Its first step is weighted for errors of one variance and no unit effects. The two
    likelihoods choose :math:`\Phi` to minimise

    .. math:: \ell(\Phi) = (T - 1) \ln \det \Sigma + \ln \det \Theta.

    Here :math:`\Sigma` is the covariance of the :math:`u_{it}` around their unit means,
    and :math:`\Theta` is :math:`T` times that of those means. In "tmle" the series are
    first measured from :math:`y_{i0}`. In "cmle" the means are the residuals of a
    regression on a constant and :math:`y_{i0}`. `fit` returns `ShortVARResults`.

    Parameters
    ----------
    endog, exog : array_like
        The variables, in long format and with no constant. All are treated alike.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    trend : {"c"}, optional
        Each unit has intercepts, and no trend of its own.
    time_effects : bool
        Remove period effects first: two-way fixed effects, if the panel is unbalanced.
    deterministic, breaks, break_kind : None
        Refused: so few periods cannot carry more coefficients for each unit.
    gaps : {"raise", "allow", "longest"}
        Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a
        variable is constant or collinear.
    method : {"sgmm", "egmm1", "egmm2", "egmm3", "tmle", "cmle"}
        "sgmm" is Arellano and Bond's two-step GMM. "egmm1" adds Ahn and Schmidt's
        moments for a constant variance, "egmm2" Blundell and Bond's in levels, and
        "egmm3" both. "tmle" maximises the likelihood of the changes, and "cmle" that
        given the first period. These two need a balanced panel.
    instrument_lags : int, optional
        The most lags of y that serve as instruments for one differenced equation.
    collapse : bool, optional
        Add up the moments over periods. By default neither limit applies, unless there
        would be as many moments as units. Then both cut them to half of that number.

    Notes
    -----
    "sgmm", the default, assumes least, but fails near a unit root, and its summary
    says when. "egmm2" does not fail there, but needs each unit to start around its
    long-run level. The likelihoods need neither, but do need a constant variance.

    References
    ----------
    Binder, M., Hsiao, C. and Pesaran, M. H. (2005). Estimation and inference in short
    panel vector autoregressions with unit roots and cointegration. Econometric Theory
    21, 795-837.

    Windmeijer, F. (2005). A finite sample correction for the variance of linear
    efficient two-step GMM estimators. Journal of Econometrics 126, 25-51.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.simulation.Juodis(500, 6, alpha=-0.5, lam=-0.3).sample(0)
    >>> fit = pc.ShortPanelVAR(data).fit()
    >>> fit.phi.round(1).to_numpy().tolist()
    [[0.5, 0.3], [-0.5, 0.9]]
    """

    trends = ("c",)
    variables = "system"
    title: ClassVar[str] = "Short panel vector autoregression"

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: Literal["c"] | None = None,
        time_effects: bool = False,
        deterministic: Sequence[str] | None = None,
        breaks: types.Dates | None = None,
        break_kind: types.BreakKind = "level",
        gaps: types.Gaps = "raise",
        short_units: types.ShortUnits = "raise",
        method: MethodName = "sgmm",
        instrument_lags: int | None = None,
        collapse: bool | None = None,
    ) -> None:
        self.method = check.choice("method", method, MethodName)
        self.instrument_lags, self.collapse = check_instruments(
            self.method, instrument_lags, collapse
        )
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def fit(
        self,
        *,
        cov_type: CovType = "auto",
        reps: int = 999,
        resample: types.Resample = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> ShortVARResults:
        """Estimate ``Phi``.

        Parameters
        ----------
        cov_type : {"auto", "cluster", "kernel", "bootstrap"}
            "cluster", which "auto" stands for, has Windmeijer's correction after GMM,
            and is the sandwich after a likelihood. "kernel" is the published one:
            without that correction, or from the Hessian alone. "bootstrap" gives the
            units random weights, and leaves ``params`` as it is.
        reps, rng, n_jobs, executor, progress
            For "bootstrap"; see the `fit` of any test.
        resample : str
            It has no effect here.

        Returns
        -------
        ShortVARResults
        """
        check.choice("cov_type", cov_type, CovType)
        how = check.resampling(reps, resample, rng, n_jobs, executor, progress)
        cov_type = "cluster" if cov_type == "auto" else cov_type
        short, grid = self._short, self._short.grid
        found = _estimate(short, grid)
        names = [f"{y}~lag({x})" for y in self.names for x in self.names]
        dominance = self._dominance(grid, found, names)
        cov, errors = _covariance(short, grid, found, cov_type, how)
        notes = [*dominance.notes, *found.notes, *self._check_notes(), *short.notes()]
        nothing = np.zeros((self.panel.n_units, 0))
        record = ShortVARRecord(
            title=self.title,
            names=names,
            how=errors,
            dominant=dominance.units,
            params=found.phi.ravel(),
            cov=cov,
            cov_type=cov_type,
            df=None,
            df_resid=self._df_resid(),
            bias=np.zeros(len(cov)),
            estimated_bias=np.full(len(cov), np.nan),
            published_bse=np.sqrt(np.diag(found.published_cov)),
            unit_params=nothing,
            unit_bse=nothing,
            sigma=_shock_covariance(grid, found.phi),
            **found.fields,
            **self.sample.record_fields(Report({}, short.lines(), notes)),
        )
        return ShortVARResults(self, record)

    @cached_property
    def _short(self) -> ShortOptions:
        return ShortOptions(
            self.sample, self.method, self.instrument_lags, self.collapse
        )

    def _needs(self) -> Needs:
        return short_needs(self, self.method)

    def check_sample(self) -> None:
        """Also refuse too few units for the moments, and units that change alike."""
        super().check_sample()
        self._short.require_units(type(self).__name__)

    def _df_resid(self) -> int:
        unit, step = self.panel.row_positions()
        has_lag = (np.diff(unit) == 0) & (np.diff(step) == 1)
        count = len(self.names) + len(np.unique(unit[1:][has_lag]))
        if self.time_effects:
            count += len(np.unique(self.panel.row_periods()[1:][has_lag])) - 1
        return max(int(has_lag.sum()) - count, 1)

    def _dominance(self, grid: Grid, found: _Fit, names: list[str]) -> Dominance:
        """A unit that moves Phi out of the other units' 95% intervals, if any."""
        unit = grid.heavy_unit()
        if unit is None or self.panel.n_units < FEWEST_UNITS:
            return Dominance()
        units = np.array([unit])
        try:
            smaller = replace(self._short, sample=self.without_units(units).sample)
            others = _estimate(smaller, smaller.grid)
        except PanelError:
            return Dominance()
        whole, without = found.phi.ravel(), others.phi.ravel()
        squares = (without - whole) ** 2 / np.diag(others.cluster_cov)
        j = int(squares.argmax())
        if squares[j] <= 1.96**2:
            return Dominance()
        return moves_coefficient(
            self.panel.entities, units, names[j], without[j], whole[j]
        )

    def _check_notes(self) -> list[str]:
        """A note if a check fails. A unit root in Phi allows for unit trends here."""
        pvalues = check_model(self.sample)
        del pvalues["unit_trends"]
        found = failed_checks(pvalues, self.time_effects)
        return [f"The model does not seem to fit: {found}."] if found else []


def _estimate(short: ShortOptions, grid: Grid) -> _Fit:
    """Phi and its covariances. It raises if the calculation breaks down."""
    with np.errstate(all="ignore"):
        found = _by_gmm(short, grid) if short.is_gmm else _by_likelihood(short, grid)
        errors = np.sqrt([np.diag(found.published_cov), np.diag(found.cluster_cov)])
    short.sample.require_finite(found.phi, errors, found.cluster_cov)
    return found


def _by_gmm(short: ShortOptions, grid: Grid) -> _Fit:
    fit, notes = short.estimator.gmm(grid), []
    is_in_differences = short.method in ("sgmm", "egmm1")
    if is_in_differences and grid.weak_instruments_pvalue() > 0.01:
        notes.append(
            "The instruments are weak, as they are near a unit root. The estimates "
            "are then biased towards zero, and their intervals are too short. Try "
            "method='egmm2' or 'cmle'."
        )
    fields = {"hansen": float(fit.hansen[0]), "n_moments": int(fit.n_moments[0])}
    return _Fit(fit.phi[0], fit.cov[0], fit.corrected_cov[0], notes, fields)


def _by_likelihood(short: ShortOptions, grid: Grid) -> _Fit:
    likelihood = short.estimator.likelihood(grid)
    peaks, (_, n_units, n_periods, size) = likelihood.peaks(), grid.levels.shape
    phi = likelihood.phi(peaks.pi)[:, 0]
    short.sample.require_finite(phi[0], peaks.loss[0])
    notes = not_converged(peaks.converged[0, 0])
    if np.abs(np.linalg.eigvals(phi[0])).max() > FLAT_ROOT:
        notes.append(
            "Near a unit root the likelihood is flat, and the intervals are too short."
        )
    gaps = n_units * (peaks.loss - peaks.loss[0])[:, 0] / 2
    is_elsewhere = np.abs(peaks.pi - peaks.pi[0]).max(axis=(1, 2, 3)) > 0.01
    rivals = np.flatnonzero(peaks.converged[:, 0] & is_elsewhere & (gaps < RIVAL_GAP))
    if len(rivals):
        notes.append(
            f"The likelihood has another maximum, lower by {gaps[rivals[0]]:.2f}, "
            f"at {', '.join(map(format_number, phi[rivals[0]].ravel()))}."
        )
    log_sigma, log_theta = np.linalg.slogdet(likelihood.covariances(peaks.pi[0]))[1][
        :, 0
    ]
    loss = (n_periods - 2) * log_sigma + log_theta
    constant = (n_periods - 1) * size * (1 + np.log(2 * np.pi))
    fields = {
        "llf": float(-n_units * (loss + constant) / 2),
        "converged": bool(peaks.converged[0, 0]),
    }
    from_hessian, sandwich = likelihood.phi_covariances(peaks.pi[0])
    return _Fit(phi[0], from_hessian[0], sandwich[0], notes, fields)


def _covariance(
    short: ShortOptions, grid: Grid, found: _Fit, cov_type: str, how: Resampling
) -> tuple[Floats, Errors]:
    """The covariance of this type, and how it was made."""
    if cov_type == "kernel":
        source = "without a correction" if short.is_gmm else "from the Hessian"
        return found.published_cov, Errors(f"asymptotic, {source}")
    if cov_type == "cluster":
        kind = "with Windmeijer's correction" if short.is_gmm else "by the sandwich"
        return found.cluster_cov, Errors(f"clustered by unit, {kind}")
    least = found.phi.size + 1
    check.whole_number("reps", how.reps, least, " for a covariance")
    work, blocks = (
        _ReweightedUnits(short.estimator, grid),
        how.blocks(short.sample.layout, 16),
    )
    draws = np.concatenate(how.runner.run(work, blocks, "bootstrap"))
    sound = draws[np.isfinite(draws).all(axis=1)]
    if len(sound) < least:
        raise breakdown()
    warn(failure_notes(len(draws) - len(sound)))
    drawn = how.drawn("bootstrap of weights on the units")
    return np.atleast_2d(np.cov(sound.T)), Errors("", drawn)


def _shock_covariance(grid: Grid, phi: Floats) -> Floats:
    """The shocks' covariance, from the residuals' deviations from each unit's mean."""
    (levels,), usable = grid.levels, grid.has_change[0, ..., None]
    residuals = (levels[:, 1:] - levels[:, :-1] @ phi.T) * usable
    counts = np.maximum(usable.sum(axis=1, keepdims=True), 1)
    deviations = (residuals - residuals.sum(axis=1, keepdims=True) / counts) * usable
    rows = deviations.reshape(-1, len(phi))
    return rows.T @ rows / (counts - 1).sum()
