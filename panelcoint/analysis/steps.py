"""The steps of an analysis, and the rules that choose their methods."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from panelcoint.analysis.evidence import (
    Evidence,
    finds_cointegration,
    is_strong,
    listed,
    series_of,
)
from panelcoint.analysis.shared_draws import draw_together
from panelcoint.analysis.verdict import FEWEST_SHORT_UNITS, Verdict, judge, obstacle_in
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.model import PanelModel
from panelcoint.base.results import PanelResults
from panelcoint.cointegration.banerjee_carrion import BanerjeeCarrion
from panelcoint.cointegration.cce import CCECointegration
from panelcoint.cointegration.joint import JointCointegration
from panelcoint.cointegration.kao import Kao
from panelcoint.cointegration.pedroni import Pedroni
from panelcoint.cointegration.westerlund_ecm import WesterlundECM
from panelcoint.cointegration.westerlund_vr import WesterlundVR
from panelcoint.dependence.pesaran_cd import PesaranCD
from panelcoint.errors import DataError, counted
from panelcoint.estimators.ardl.model import PanelARDL
from panelcoint.estimators.dols import PanelDOLS
from panelcoint.estimators.factors.cce import CCE, CSDL
from panelcoint.estimators.factors.csardl import CSARDL
from panelcoint.estimators.lsdv import LSDV
from panelcoint.estimators.results import PanelEstimatorResults
from panelcoint.numerics.matrices import inverse
from panelcoint.options import checks as check
from panelcoint.options.types import Inference
from panelcoint.panel.further import column_names, split_off
from panelcoint.panel.keys import Observations
from panelcoint.panel.panel import Panel
from panelcoint.panel.validate import NO_VARIATION, Requirements, validate
from panelcoint.postestimation.curves.slope import moderators
from panelcoint.short.juodis import JuodisRank
from panelcoint.unitroot.harris_tzavalis import HarrisTzavalis
from panelcoint.unitroot.ips import ImPesaranShin
from panelcoint.vecm.model import PanelVECM
from panelcoint.vecm.results import VECMResults

# A variable trends if the median unit's mean change has a t-ratio above this.
TRENDING = 2
# Panels behind the sentence on power: a standard error of at most 3.5 points.
POWER_REPS = 200
# With fewer units, their means are poor stand-ins for common factors.
FEWEST_FACTOR_UNITS = 5
# The normal law's one-sided 1% point, for the t-ratio in `has_momentum`. That check
# withholds the verdict, so it takes more than the usual 5%, at which one in twenty
# panels of plain random walks would fail it.
MOMENTUM_CRITICAL_VALUE = 2.33

AnyModel = TypeVar("AnyModel", bound=PanelModel)
AnyResults = TypeVar("AnyResults", bound=PanelResults)
Value = TypeVar("Value")
Tests = dict[str, PanelTestResults]


@dataclass
class Steps:
    """The steps of one analysis, with notes on what the data did not allow."""

    observations: Observations
    env: Any
    options: dict[str, Any]
    keywords: dict[str, Any]
    is_short: bool
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)  # steps, by cause
    smaller: dict[int, list[str]] = field(default_factory=dict)  # steps, by units used
    n_units: int = 0
    given_gaps: str = "allow"

    def run(self) -> tuple[Evidence, Verdict]:
        model: JuodisRank | Pedroni
        if self.is_short:
            model = self._model(JuodisRank, instruments="changes")
        else:
            model = self._model(Pedroni)
        self.n_units, self.given_gaps = model.panel.n_units, model.gaps
        if (excluded := model.panel.excluded) is not None:
            # A pooled estimate could use such units, but all steps are of one panel.
            flat = excluded.index[excluded["reason"] == NO_VARIATION]
            self.observations = replace(self.observations, flat_units=tuple(flat))
        # The other steps may need more periods, and say so if they lose a unit.
        self.options |= {"trend": model.trend, "short_units": "drop"}
        if isinstance(model, Pedroni):
            first_test, others, joint = self._cointegration_tests(model)
        else:
            first_test, others, joint = model.fit(**self.keywords), {}, None
        panel = self._unbroken(model)
        dependence = self._step("the test of dependence", self._dependence)
        levels, changes = self._unit_roots(panel)
        estimate = self._step("the long-run estimate", self._estimate)
        evidence = Evidence(dependence, levels, changes, first_test, others, estimate)
        evidence.joint = joint
        is_misled = isinstance(model, JuodisRank) and has_momentum(model)
        obstacle = obstacle_in(evidence, is_misled)
        if not (self.is_short or obstacle):
            self._follow_up(evidence)
        missing = [
            f"Left out {listed(dict.fromkeys(steps))}. {cause}."
            for cause, steps in self.left_out.items()
        ]
        smaller = "; only ".join(
            f"{counted(n, 'unit')} had the periods for {listed(dict.fromkeys(steps))}"
            for n, steps in self.smaller.items()
        )
        notes = [*missing, *self.notes, *([f"Only {smaller}."] if smaller else [])]
        return evidence, judge(evidence, notes, obstacle, self._power)

    def _unbroken(self, model: PanelModel) -> Panel:
        """The panel for the other steps; a short one keeps each unit's longest run."""
        if not (self.is_short and model.gaps == "allow"):
            return model.panel
        self.options["gaps"] = "longest"
        columns = split_off(self.observations, column_names(model.deterministic))[1]
        needs = Requirements(lambda _: 1, "longest")
        panel = validate(self.observations, needs, columns)[0]
        if (lost := int(model.panel.nobs.sum() - panel.nobs.sum())) > 0:
            self.notes.append(
                "The tests of dependence and of unit roots use each unit's longest "
                f"run, which leaves out {counted(lost, 'row')}."
            )
        return panel

    def _cointegration_tests(
        self, pedroni: Pedroni
    ) -> tuple[PanelTestResults, Tests, PanelTestResults | None]:
        """Run Pedroni's test, which must work, the other members, and the joint one."""

        def step(cls: type) -> str:
            return "the joint test" if cls is JointCointegration else cls.__name__

        models: dict[type, Any] = {Pedroni: pedroni}
        for cls in (WesterlundECM, WesterlundVR, Kao, JointCointegration):
            if pedroni.trend in cls.trends:
                models[cls] = self._attempt(step(cls), partial(self._model, cls))
        tests = {cls: model.procedure() for cls, model in _done(models).items()}
        how = check.resampling_from(**self.keywords)
        draws = draw_together(tests, how)

        def fit(cls: type) -> PanelTestResults:
            ready = [draws[cls]] if cls in draws else []
            return models[cls].run(tests[cls], "bootstrap", how, ready)

        first = fit(Pedroni)
        others = {cls: self._step(step(cls), partial(fit, cls)) for cls in [*tests][1:]}
        joint = others.pop(JointCointegration, None)
        return first, {cls.__name__: test for cls, test in _done(others).items()}, joint

    def later_equal_slopes(self, evidence: Evidence) -> Callable[[], Any] | None:
        """The test of equal slopes, to run on first use if the report skipped it."""
        if self.is_short or evidence.equal_slopes is not None:
            return None
        self.keywords["executor"] = None  # it may be closed by then
        return partial(self._equal_slopes, evidence.estimate)

    def _equal_slopes(self, estimate: PanelEstimatorResults | None) -> Any:
        if estimate is None or estimate.n_units == 1:
            return None
        work = partial(estimate.test_equal_slopes, **self.keywords)
        return self._step("the test of equal slopes", work)

    def _follow_up(self, evidence: Evidence) -> None:
        """Run the steps that depend on what the first ones found."""
        if is_strong(evidence.dependence):
            step = "the test given factors"
            evidence.factor_test = self._step(step, self._factor_test)
        evidence.level_shifts = self._step("the search for jumps", self._level_shifts)
        is_plain = finds_cointegration(evidence.headline)
        has_factors = evidence.factor_test and finds_cointegration(evidence.factor_test)
        if not (is_plain or has_factors):
            return
        if has_factors:
            step = "the estimate given factors"
            evidence.factor_estimate = self._step(step, self._factor_estimate)
        step = "the speed of adjustment"
        if not is_plain:
            evidence.adjustment = self._step(step, self._factor_ardl)
        elif evidence.cointegration.model.panel.derived:  # which a system cannot take
            evidence.adjustment = self._step(step, self._ardl)
        else:
            evidence.adjustment = vecm = self._step(step, self._vecm)
            evidence.adjustment_tests = {} if vecm is None else self._who_adjusts(vecm)
        if is_plain:
            evidence.equal_slopes = self._equal_slopes(evidence.estimate)
        fit = evidence.preferred_estimate if is_plain else evidence.factor_estimate
        if fit is not None:
            test = partial(fit.test_break, **self.keywords)
            evidence.slope_break = self._step("the test for a break", test)
            self._read_derived_terms(evidence, fit)

    def _read_derived_terms(
        self, evidence: Evidence, fit: PanelEstimatorResults
    ) -> None:
        """Find the effects of the variables that have no single coefficient."""
        derived = fit.record.derived
        if derived is None or fit.record.caveat:
            return
        for base in derived.bases.tolist():
            name, depends_on = derived.names[base], moderators(derived, base)
            if depends_on:
                evidence.marginal_effects[name] = fit.marginal_effect(name)
            if base in depends_on:
                evidence.turning_points[name] = fit.turning_point(name)
        for split in derived.asymmetries:
            work = partial(fit.test_symmetry, split.name, **self.keywords)
            test = self._step("the test of symmetry", work)
            evidence.symmetry_tests |= _done({split.name: test})

    def _with_means(self, cls: type[AnyModel]) -> AnyModel:
        """Build a model with cross-section means, which stand for any time effects."""
        return self._model(cls, time_effects=False)

    def _factor_test(self) -> PanelTestResults:
        if self.n_units < FEWEST_FACTOR_UNITS:
            raise DataError(f"It needs at least {FEWEST_FACTOR_UNITS} units")
        return self._with_means(CCECointegration).fit(**self.keywords)

    def _factor_estimate(self) -> PanelEstimatorResults:
        """Fit CSDL, whose intervals cover better, or CCE if periods are too few."""
        model: CSDL | CCE | None = None
        with suppress(DataError):
            model = self._with_means(CSDL)
        if model is None or model.panel.n_units < self.n_units:
            model = self._with_means(CCE)
        return model.fit(**self.keywords)

    def _factor_ardl(self) -> Any:
        return self._with_means(CSARDL).fit(cov_type="kernel")

    def _ardl(self) -> Any:
        return self._model(PanelARDL).fit(cov_type="kernel")

    def _vecm(self) -> VECMResults:
        """Fit a VECM by GLS, since one unit can turn the OLS relation around."""
        return self._model(PanelVECM, rank=1, gls=True).fit(cov_type="kernel")

    def _who_adjusts(self, vecm: VECMResults) -> Tests:
        """Test the weak exogeneity of y, and that of the regressors together."""
        outcome, *regressors = vecm.model.names
        groups = {outcome: [outcome], " or ".join(regressors): regressors}
        tests = {}
        for label, names in groups.items():
            work = partial(vecm.test_weak_exogeneity, names, **self.keywords)
            tests[label] = self._step("the tests of who adjusts", work)
        return _done(tests)

    def _level_shifts(self) -> Any:
        """Date each unit's largest jump. The dates and the sizes need no draws."""
        trend = "ct" if self.options["trend"] == "ct" else "c"
        if self.options["breaks"] is not None or self.observations.drops_intercept:
            return None
        model = self._model(BanerjeeCarrion, trend=trend, factors=0, lags=0)
        return model.fit(inference="asymptotic")

    def _power(self, test: PanelTestResults) -> pd.Series:
        """The test's power at half-lives of a twentieth and a fifth of the sample."""
        periods = float(np.median(test.model.panel.nobs))
        fast = max(round(periods / 20), 1)
        half_lives = [fast, max(round(periods / 5), 2 * fast)]
        keywords: dict[str, Any] = self.keywords | {"reps": POWER_REPS}
        return test.power(half_lives, **keywords)

    def _model(self, cls: Callable[..., AnyModel], **options: Any) -> AnyModel:
        model = cls(self.observations, **(self.options | options))
        model.formula_env = self.env
        return model

    def _dependence(self) -> PanelTestResults:
        model = self._model(PesaranCD, differences=True, time_effects=False, trend=None)
        # Each draw costs N^2 in an unbalanced panel, and short panels have many units.
        inference: Inference = "asymptotic" if self.is_short else "bootstrap"
        return model.fit(inference=inference, **self.keywords)

    def _estimate(self) -> PanelEstimatorResults:
        if self.is_short:
            # So few periods cannot show the dynamics that a bootstrap would need.
            model: Any = self._model(LSDV, bandwidth=0, gaps=self.given_gaps)
            return model.fit(cov_type=model.procedure().plain_cov_type)
        return self._model(PanelDOLS).fit(**self.keywords)

    def _attempt(self, name: str, work: Callable[[], Value]) -> Value | None:
        """Do the work or, if the data do not allow it, note why and return None."""
        try:
            return work()
        except DataError as error:
            self.left_out.setdefault(error.cause, []).append(name)
            return None

    def _step(
        self, name: str, work: Callable[[], AnyResults], group: str = ""
    ) -> AnyResults | None:
        """Attempt a fit, and note under `group` or its name if it loses units."""
        result = self._attempt(name, work)
        if result is not None and result.n_units < self.n_units:
            self.smaller.setdefault(result.n_units, []).append(group or name)
        return result

    def _unit_roots(self, panel: Panel) -> tuple[Tests, Tests]:
        """Test each variable for unit roots, in levels and in first differences."""
        further = list(column_names(self.options["deterministic"]))
        series = series_of(panel)
        values = [*series.values(), *([] if panel.columns is None else panel.columns)]
        # A break enters these tests as the columns that stand for it.
        n_breaks = len(values) - len(series) - len(further)
        further += [f"break {j + 1}" for j in range(n_breaks)]
        names = [*series, *further]
        frame = pd.DataFrame(np.transpose(values), panel.index, names)
        follows = np.diff(panel.row_positions()[1], prepend=0) == 1
        steps = frame.diff()[follows]
        if self.is_short:
            is_used = _commonest_span(panel).repeat(panel.nobs)
            frame, steps = frame[is_used], steps[is_used[follows]]
        levels, changes = {}, {}
        for name in series:
            has_trend = self.options["trend"] == "ct" or self._trends(steps[name])
            levels[name] = self._unit_root(frame[[name, *further]], has_trend)
            change = steps[[name, *further]].rename(columns={name: f"diff({name})"})
            changes[name] = self._unit_root(change, has_trend=False)
        return _done(levels), _done(changes)

    def _trends(self, steps: pd.Series) -> bool:
        """Whether a variable with these changes has a drift in the median unit."""
        if self.options["time_effects"]:
            steps = steps - steps.groupby(level=1, observed=True).transform("mean")
        by_unit = steps.groupby(level=0, observed=True)
        return bool((by_unit.mean() / by_unit.sem()).abs().median() > TRENDING)

    def _unit_root(self, series: pd.DataFrame, has_trend: bool) -> Any:
        """Test the first column for unit roots. The others are deterministic terms."""
        cls: Any = HarrisTzavalis if self.is_short else ImPesaranShin
        name, *further = series.columns
        terms = {"deterministic": further, "breaks": None, "break_kind": "level"}
        options = self.options | terms | {"trend": "ct" if has_trend else "c"}

        def fit() -> PanelTestResults:
            model = cls(series, **options)
            if self.is_short and model.panel.n_units < FEWEST_SHORT_UNITS:
                raise DataError(
                    f"Fewer than {FEWEST_SHORT_UNITS} units have the same periods"
                )
            return model.fit(**self.keywords)

        return self._step(f"the unit root test of {name}", fit, "the unit root tests")


def has_momentum(model: JuodisRank) -> bool:
    """Whether changes go on in the direction of past changes, at the 1% level.

    Each unit gives the trace of its mean of dy(t) (y(t-1) - y(0))', weighted by the
    inverse covariance of the changes. Its expectation is zero for random walks,
    negative under error correction, and positive if units have their own trends, which
    the rank test would take for a relation. This is a one-sided t test of the units'
    mean.
    """
    panel, size = model.panel, len(model.names)
    changes = np.diff(panel.values)[:, panel.row_positions()[1][1:] > 0]
    weights = inverse(np.cov(changes)).reshape(size**2)
    traces = weights @ model.procedure().arrays.values[:, :, 0, 0]
    limit = MOMENTUM_CRITICAL_VALUE * traces.std() / len(traces) ** 0.5
    return bool(traces.mean() > limit)


def _commonest_span(panel: Panel) -> Any:
    """Which units have the first and last period that give the most rows."""
    spans, span, count = np.unique(
        [panel.start, panel.nobs], axis=1, return_inverse=True, return_counts=True
    )
    return span.ravel() == (count * spans[1]).argmax()


def _done(results: dict[Any, Any]) -> dict[Any, Any]:
    """Leave out the steps that the data did not allow."""
    return {name: result for name, result in results.items() if result is not None}
