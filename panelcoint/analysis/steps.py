"""The steps of an analysis, and the rules that choose their methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.analysis.evidence import (
    Evidence,
    finds_cointegration,
    is_strong,
    listed,
)
from panelcoint.analysis.shared_draws import draw_together
from panelcoint.analysis.verdict import FEWEST_SHORT_UNITS, Verdict, judge, obstacle_in
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.model import PanelModel
from panelcoint.cointegration.banerjee_carrion import BanerjeeCarrion
from panelcoint.cointegration.cce import CCECointegration
from panelcoint.cointegration.joint import JointCointegration
from panelcoint.cointegration.kao import Kao
from panelcoint.cointegration.pedroni import Pedroni
from panelcoint.cointegration.westerlund_ecm import WesterlundECM
from panelcoint.cointegration.westerlund_vr import WesterlundVR
from panelcoint.dependence.pesaran_cd import PesaranCD
from panelcoint.errors import (
    DataError,
    counted,
)
from panelcoint.estimators.dols import PanelDOLS
from panelcoint.estimators.factors.cce import CCE, CSDL
from panelcoint.estimators.factors.csardl import CSARDL
from panelcoint.estimators.lsdv import LSDV
from panelcoint.numerics.matrices import inverse
from panelcoint.options import checks as check
from panelcoint.panel.further import column_names, split_off
from panelcoint.panel.keys import Observations
from panelcoint.panel.panel import Panel
from panelcoint.panel.validate import NO_VARIATION, Requirements, validate
from panelcoint.short.juodis import JuodisRank
from panelcoint.unitroot.harris_tzavalis import HarrisTzavalis
from panelcoint.unitroot.ips import ImPesaranShin
from panelcoint.vecm.model import PanelVECM

# A variable trends if the median unit's mean change has a t-ratio above this.
TRENDING = 2
# Panels behind the sentence on power: a standard error of at most 3.5 points.
POWER_REPS = 200
# With fewer units, their means are poor stand-ins for common factors.
FEWEST_FACTOR_UNITS = 5


@dataclass
class Steps:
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
        model = (
            self._model(JuodisRank, instruments="changes")
            if self.is_short
            else self._model(Pedroni)
        )
        self.n_units, self.given_gaps = model.panel.n_units, model.gaps
        if (excluded := model.panel.excluded) is not None:
            # A pooled estimate could use such units, but all steps are of one panel.
            flat = excluded.index[excluded["reason"] == NO_VARIATION]
            self.observations = replace(self.observations, flat_units=tuple(flat))
        # The other steps may need more periods, and say so if they lose a unit.
        self.options |= {"trend": model.trend, "short_units": "drop"}
        others: dict[str, Any]
        if self.is_short:
            first_test, others = model.fit(**self.keywords), {}
        else:
            first_test, others = self._cointegration_tests(model)
        panel = self._unbroken(model)
        dependence = self._step("the test of dependence", self._dependence)
        levels, changes = self._unit_roots(panel)
        estimate = self._step("the long-run estimate", self._estimate)
        joint = others.pop("JointCointegration", None)
        evidence = Evidence(
            dependence,
            _done(levels),
            _done(changes),
            first_test,
            others,
            estimate,
            None,
            joint,
        )
        obstacle = obstacle_in(evidence, self.is_short and _has_momentum(model))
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
        """For the other steps. A short panel has too few periods to bridge a gap."""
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

    def _cointegration_tests(self, pedroni: Pedroni) -> tuple[Any, dict[str, Any]]:
        """Pedroni's test, which must work, and by class those others that do."""
        names = {"JointCointegration": "the joint test"}
        models: dict[str, Any] = {"Pedroni": pedroni}
        for cls in (WesterlundECM, WesterlundVR, Kao, JointCointegration):
            name: str = cls.__name__
            if pedroni.trend in cls.trends:
                models[name] = self._attempt(
                    names.get(name, name), partial(self._model, cls)
                )
        models, how = _done(models), check.resampling_from(**self.keywords)
        tests = {name: model.procedure() for name, model in models.items()}
        draws = draw_together(tests, how)

        def fit(name: str) -> PanelTestResults:
            ready = [draws[name]] if name in draws else []
            return models[name].run(tests[name], "bootstrap", how, ready)

        first = fit("Pedroni")
        others = {
            name: self._step(names.get(name, name), partial(fit, name))
            for name in models
            if name != "Pedroni"
        }
        return first, _done(others)

    def later_equal_slopes(self, evidence: Evidence) -> Callable[[], Any] | None:
        """Without a relation the report has no use for it, so it waits until asked."""
        if self.is_short or evidence.equal_slopes is not None:
            return None
        self.keywords["executor"] = None  # it may be closed by then
        return partial(self._equal_slopes, evidence.estimate)

    def _equal_slopes(self, estimate: Any) -> Any:
        if estimate is None or estimate.n_units == 1:
            return None
        work = partial(estimate.test_equal_slopes, **self.keywords)
        return self._step("the test of equal slopes", work)

    def _follow_up(self, evidence: Evidence) -> None:
        """The steps that depend on what the first ones found."""
        if is_strong(evidence.dependence):
            evidence.factor_test = self._step(
                "the test given factors", self._factor_test
            )
        evidence.level_shifts = self._step("the search for jumps", self._level_shifts)
        is_plain = finds_cointegration(evidence.headline)
        has_factors = evidence.factor_test and finds_cointegration(evidence.factor_test)
        if not (is_plain or has_factors):
            return
        if has_factors:
            step = "the estimate given factors"
            evidence.factor_estimate = self._step(step, self._factor_estimate)
        work = self._vecm if is_plain else self._factor_ardl
        evidence.adjustment = self._step("the speed of adjustment", work)
        if is_plain:
            evidence.equal_slopes = self._equal_slopes(evidence.estimate)
            evidence.adjustment_tests = self._who_adjusts(evidence.adjustment)
        fit = evidence.preferred_estimate if is_plain else evidence.factor_estimate
        if fit is not None:
            test = partial(fit.test_break, **self.keywords)
            evidence.slope_break = self._step("the test for a break", test)

    def _with_means(self, cls: Any) -> Any:
        """The period means do the work of any time effects."""
        return self._model(cls, time_effects=False)

    def _factor_test(self) -> Any:
        if self.n_units < FEWEST_FACTOR_UNITS:
            raise DataError(f"It needs at least {FEWEST_FACTOR_UNITS} units")
        return self._with_means(CCECointegration).fit(**self.keywords)

    def _factor_estimate(self) -> Any:
        """CSDL's intervals cover better than CCE's, but it needs more periods."""
        try:
            model = self._with_means(CSDL)
        except DataError:
            model = None
        if model is None or model.panel.n_units < self.n_units:
            model = self._with_means(CCE)
        return model.fit(**self.keywords)

    def _factor_ardl(self) -> Any:
        return self._with_means(CSARDL).fit(cov_type="kernel")

    def _vecm(self) -> Any:
        """By GLS, since one unit can turn the least-squares relation around."""
        return self._model(PanelVECM, rank=1, gls=True).fit(cov_type="kernel")

    def _who_adjusts(self, vecm: Any) -> dict[str, PanelTestResults]:
        """A test for the dependent variable, and one for the regressors together."""
        if vecm is None:
            return {}
        outcome, *regressors = vecm.model.names
        groups = {outcome: [outcome], " or ".join(regressors): regressors}
        tests = {
            label: self._step(
                "the tests of who adjusts",
                partial(vecm.test_weak_exogeneity, names, **self.keywords),
            )
            for label, names in groups.items()
        }
        return _done(tests)

    def _level_shifts(self) -> Any:
        """Only the dates and the sizes are used, and they need no draws."""
        trend = "ct" if self.options["trend"] == "ct" else "c"
        if self.options["breaks"] is not None or self.observations.drops_intercept:
            return None
        model = self._model(BanerjeeCarrion, trend=trend, factors=0, lags=0)
        return model.fit(inference="asymptotic")

    def _power(self, test: PanelTestResults) -> pd.Series:
        """At half-lives of about a twentieth and a fifth of the sample."""
        periods = float(np.median(test.model.panel.nobs))
        fast = max(round(periods / 20), 1)
        half_lives = [fast, max(round(periods / 5), 2 * fast)]
        keywords: dict[str, Any] = self.keywords | {"reps": POWER_REPS}
        return test.power(half_lives, **keywords)

    def _model(self, cls: Any, **options: Any) -> Any:
        model = cls(self.observations, **(self.options | options))
        model.formula_env = self.env
        return model

    def _dependence(self) -> Any:
        model = self._model(PesaranCD, differences=True, time_effects=False, trend=None)
        # Each draw costs N^2 in an unbalanced panel, and short panels have many units.
        inference = "asymptotic" if self.is_short else "bootstrap"
        return model.fit(inference=inference, **self.keywords)

    def _estimate(self) -> Any:
        if self.is_short:
            # So few periods cannot show the dynamics that a bootstrap would need.
            model = self._model(LSDV, bandwidth=0, gaps=self.given_gaps)
            return model.fit(cov_type=model.procedure().plain_cov_type)
        return self._model(PanelDOLS).fit(**self.keywords)

    def _attempt(self, name: str, work: Callable[[], Any]) -> Any:
        """What the data do not allow is left out, with the reason."""
        try:
            return work()
        except DataError as error:
            self.left_out.setdefault(error.cause, []).append(name)
            return None

    def _step(self, name: str, work: Callable[[], Any], group: str = "") -> Any:
        """Steps of one `group` that lose units are named together."""
        result = self._attempt(name, work)
        if result is not None and result.n_units < self.n_units:
            self.smaller.setdefault(result.n_units, []).append(group or name)
        return result

    def _unit_roots(self, panel: Panel) -> tuple[dict[str, Any], dict[str, Any]]:
        further = list(column_names(self.options["deterministic"]))
        values = [*panel.values, *([] if panel.columns is None else panel.columns)]
        # A break enters these tests as the columns that stand for it.
        further += [
            f"break {j}"
            for j in range(1, len(values) - len(panel.names) - len(further) + 1)
        ]
        frame = pd.DataFrame(
            np.transpose(values), panel.index, [*panel.names, *further]
        )
        follows = np.diff(panel.row_positions()[1], prepend=0) == 1
        steps = frame.diff()[follows]
        if self.is_short:
            is_used = _commonest_span(panel).repeat(panel.nobs)
            frame, steps = frame[is_used], steps[is_used[follows]]
        levels, changes = {}, {}
        for name in panel.names:
            has_trend = self.options["trend"] == "ct" or self._trends(steps[name])
            level = frame[[name, *further]]
            levels[name] = self._step(
                f"the unit root test of {name}",
                partial(self._unit_root, level, "ct" if has_trend else "c"),
                "the unit root tests",
            )
            change = steps[[name, *further]].rename(columns={name: f"diff({name})"})
            changes[name] = self._step(
                f"the unit root test of diff({name})",
                partial(self._unit_root, change, "c"),
                "the unit root tests",
            )
        return levels, changes

    def _trends(self, steps: pd.Series) -> bool:
        if self.options["time_effects"]:
            steps = steps - steps.groupby(level=1, observed=True).transform("mean")
        by_unit = steps.groupby(level=0, observed=True)
        return bool((by_unit.mean() / by_unit.sem()).abs().median() > TRENDING)

    def _unit_root(self, series: pd.DataFrame, trend: str) -> PanelTestResults:
        cls: Any = HarrisTzavalis if self.is_short else ImPesaranShin
        terms = {
            "deterministic": list(series.columns[1:]),
            "breaks": None,
            "break_kind": "level",
        }
        model = cls(series, **(self.options | terms | {"trend": trend}))
        if self.is_short and model.panel.n_units < FEWEST_SHORT_UNITS:
            raise DataError(
                f"Fewer than {FEWEST_SHORT_UNITS} units have the same periods"
            )
        return model.fit(**self.keywords)


def _has_momentum(model: JuodisRank) -> bool:
    """Whether changes follow past changes, at 1%. Error correction does the reverse."""
    panel, size = model.panel, len(model.names)
    changes = np.diff(panel.values)[:, panel.row_positions()[1][1:] > 0]
    weights = inverse(np.cov(changes)).reshape(size**2)
    traces = weights @ model.procedure().arrays.values[:, :, 0, 0]
    return bool(traces.mean() * len(traces) ** 0.5 > 2.33 * traces.std())


def _commonest_span(panel: Panel) -> Any:
    """Which units have the first and last period that give the most rows."""
    spans, span, count = np.unique(
        [panel.start, panel.nobs], axis=1, return_inverse=True, return_counts=True
    )
    return span.ravel() == (count * spans[1]).argmax()


def _done(results: dict[str, Any]) -> dict[str, Any]:
    return {name: result for name, result in results.items() if result is not None}
