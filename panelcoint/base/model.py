"""The base of every test and estimator."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from statsmodels.base.model import Model

from panelcoint.base.description import record_fields
from panelcoint.base.sample_checks import check_panel, measure_variation, require_finite
from panelcoint.errors import DataError, warn
from panelcoint.numerics.adjustment import Adjustment, ByUnit
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.breaks import KINDS, Breaks
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.lags import CRITERIA
from panelcoint.options import checks as check
from panelcoint.options.breaks import (
    add_breaks,
    n_break_columns,
    plain_regimes,
)
from panelcoint.options.declare import FixedOptions
from panelcoint.options.lags import plain_periods
from panelcoint.options.needs import (
    Needs,
    check_variables,
    is_regression,
)
from panelcoint.options.trend import settle_trend
from panelcoint.options.variation import (
    TIME_EFFECTS,
    FlatUnits,
    Variation,
)
from panelcoint.panel.arrays import read_arrays
from panelcoint.panel.breaks import Regimes, check_breaks
from panelcoint.panel.formula.reading import capture_environment, read_formula
from panelcoint.panel.further import column_names, split_off
from panelcoint.panel.keys import Observations
from panelcoint.panel.panel import Panel
from panelcoint.panel.subset import keep_units
from panelcoint.panel.validate import Requirements, validate
from panelcoint.report.lines import Report
from panelcoint.report.plots.units import plot_availability
from panelcoint.storage import encoding as storage

AnyModel = TypeVar("AnyModel", bound="PanelModel")


@dataclass(eq=False, repr=False)
class PanelModel(Model):
    """A validated panel and a specification.

    Each option is an attribute that can be read but not changed. `endog` and `exog`
    hold the rows in use, sorted by unit and period.
    """

    endog: InitVar[Any]
    exog: InitVar[Any] = None
    _: KW_ONLY
    entity: InitVar[Any] = None
    time: InitVar[Any] = None
    trend: str | None = None
    time_effects: bool = False
    deterministic: Sequence[str] | None = None
    breaks: Any = None
    break_kind: str = "level"
    gaps: str = "raise"
    short_units: str = "raise"

    #: The valid values of options that are particular to the method.
    choices: ClassVar[check.Choices] = {}
    #: The values of `trend` that the method allows.
    trends: ClassVar[tuple[str, ...]] = ("n", "c", "ct")
    #: The values of `break_kind` that it allows.
    break_kinds: ClassVar[tuple[str, ...]] = ("level", "trend")
    #: What may choose `lags`.
    _criteria: ClassVar[Sequence[str]] = CRITERIA
    default_trend: ClassVar[str] = "c"
    #: What the formula must be; see `check_variables`.
    variables: ClassVar[str] = "regression"
    #: Whether all units' variables form one system.
    is_stacked: ClassVar[bool] = False
    is_test: ClassVar[bool] = False
    # A model saved by 0.1.0 keeps the period means that its results were fitted on.
    _keeps_period_means = False

    def __post_init__(self, endog: Any, exog: Any, entity: Any, time: Any) -> None:
        is_read = isinstance(endog, Observations)
        observations = endog if is_read else read_arrays(endog, exog, entity, time)
        further = column_names(self.deterministic)
        observations, columns = split_off(observations, further)
        fewest = getattr(self, "fewest_variables", 1)
        check_variables(type(self).__name__, self.variables, fewest, observations)
        self.formula, self.names = observations.formula, observations.names
        self._formula_env: Any = None  # where the formula found its names; not saved
        self._settle(breaks=check_breaks(self.breaks))
        trend = settle_trend(self, observations.drops_intercept)
        self._settle(trend=trend, deterministic=further or None)
        self._check_options()
        needs = self._needs()
        periods = needs.periods or (lambda units: plain_periods(self))
        holes = "refuse" if needs.no_holes else needs.holes
        requirements = Requirements(
            periods,
            self.gaps,
            self.short_units,
            needs.short_panels,
            holes,
            needs.no_holes,
            needs.rows_lost,
        )
        warn(self._take_panel(observations, requirements, columns))

    def _take_panel(
        self, observations: Observations, needs: Requirements, columns: Floats | None
    ) -> list[str]:
        """Set and check the panel, and give the warnings that it deserves."""
        unchecked = dict(vars(self))
        while True:
            self.panel, alerts = validate(observations, needs, columns)
            if self.breaks:
                panel = add_breaks(self.panel, observations.keys, self, self._regimes())
                self._settle(panel=panel)
            self._attach_data()
            try:
                self._check_panel()
            except FlatUnits as error:
                if self.short_units != "drop":
                    raise
                flat_units = observations.flat_units + error.units
                observations = replace(observations, flat_units=flat_units)
                self.__dict__ = dict(unchecked)  # forget what was cached of that panel
            else:
                return alerts

    @classmethod
    def from_formula(
        cls: type[AnyModel],
        formula: str,
        data: pd.DataFrame,
        *,
        entity: Any = None,
        time: Any = None,
        subset: Any = None,
        eval_env: Any = 0,
        **options: Any,
    ) -> AnyModel:
        """Create the model from a formula and a long-format DataFrame.

        Parameters
        ----------
        formula : str
            A patsy formula, such as ``"y ~ x1 + x2"``. ``np`` and ``log`` are always
            defined, and ``lag(x, k)`` and ``diff(x)`` work within units. A formula is
            Python code: do not run one from a source that you do not trust.
        data : DataFrame
            One row for each unit and period. It is not changed.
        entity, time : str, optional
            The columns or index levels that identify a row. Without them, `data` must
            have an (entity, time) MultiIndex.
        subset : array_like, optional
            A boolean mask or index labels, applied before the formula.
        eval_env : int, mapping or patsy.EvalEnvironment
            Where the formula finds other names: 0 is the caller's namespace, 1 that of
            the caller's caller, and -1 none.
        **options
            The options of the class.
        """
        env = capture_environment(eval_env)
        observations = read_formula(formula, data, entity, time, subset, env)
        model = cls(observations, **options)  # type: ignore[arg-type]
        model._formula_env = env
        return model

    @property
    def options(self) -> Mapping[str, Any]:
        """Every option by name, with the defaults filled in."""
        return FixedOptions({f.name: getattr(self, f.name) for f in fields(self)})

    def __setattr__(self, name: str, value: Any) -> None:
        is_option = name in self.__dataclass_fields__ and name not in ("endog", "exog")
        if is_option and "panel" in vars(self):
            raise AttributeError(
                f"A model's options are fixed. Create a new one with {name}={value!r}."
            )
        super().__setattr__(name, value)

    def _settle(self, **options: Any) -> None:
        """Set options while the model is being built."""
        self.__dict__.update(options)

    def __getstate__(self) -> dict[str, Any]:
        panel = self.panel and {
            f.name: getattr(self.panel, f.name) for f in fields(Panel)
        }
        kept = {
            "options": dict(self.options),
            "formula": self.formula,
            "names": self.names,
            "keeps_period_means": self._keeps_period_means,
        }
        return storage.pack({**kept, "panel": panel})

    def __setstate__(self, packed: dict[str, Any]) -> None:
        state = storage.unpack(packed)
        # An option that is newer than the file has its default.
        self._settle(**{**self.options, **state["options"]})
        self.formula, self.names = state["formula"], state["names"]
        self.panel = state["panel"] and Panel(**state["panel"])
        self._keeps_period_means = state.get("keeps_period_means", True)
        self._formula_env = None
        self._attach_data()

    def without_data(self: AnyModel) -> AnyModel:
        """A copy that keeps the specification only."""
        return self._copy_with(None)

    def _without_units(self: AnyModel, units: Ints) -> AnyModel:
        """The same model of the other units. `units` holds positions."""
        kept = np.ones(self.panel.n_units, bool)
        kept[units] = False
        return self._copy_with(keep_units(self.panel, kept), **self._options_for(kept))

    def _copy_with(self: AnyModel, panel: Any, **options: Any) -> AnyModel:
        copy = object.__new__(type(self))
        copy._settle(**{**self.options, **options})
        copy.formula, copy.names, copy.panel = self.formula, self.names, panel
        copy._formula_env = self._formula_env
        copy._keeps_period_means = self._keeps_period_means
        copy._attach_data()
        return copy

    def predict(self, *arguments: Any, **keywords: Any) -> Any:
        """Only an estimator's results predict."""
        raise NotImplementedError(
            "Predictions come from the results of an estimator, as in "
            "PanelDOLS.from_formula(...).fit().predict(new_rows)."
        )

    def plot_availability(self, *, ax: Any = None) -> Any:
        """Draw which periods of each unit are in use, and return the figure."""
        return plot_availability(self.require_data(), ax)

    def require_data(self) -> Panel:
        """The panel, unless it has been removed."""
        if self.panel is None:
            raise DataError("The data were removed from this model; create it again.")
        return self.panel

    @property
    def is_regression(self) -> bool:
        """Whether the first variable depends on the others."""
        return is_regression(self.variables, len(self.names))

    # What a model may override.

    def _check_options(self) -> None:
        """Settle defaults that depend on other options, and refuse contradictions."""
        self._settle(**check.check_options(self.options, self.choices, self._criteria))

    def _needs(self) -> Needs:
        return Needs()

    def _regimes(self) -> Regimes:
        """The fewest periods around a break."""
        return plain_regimes(self, len(self.names) - 1)

    @property
    def _has_breaks(self) -> bool:
        """Known or not."""
        return bool(self.breaks)

    def _options_for(self, kept: NDArray[np.bool_]) -> dict[str, Any]:
        """The options that change if only some of the units are kept."""
        return {}

    def _arrange(self, adjusted: Floats) -> tuple[Floats, Layout]:
        """What the method works on, from replicates of the panel."""
        if not self.is_stacked:
            return adjusted, self._layout
        stacked = adjusted.transpose(3, 0, 1, 2).reshape(-1, *adjusted.shape[1:3], 1)
        return np.ascontiguousarray(stacked), Layout.balanced(1, adjusted.shape[1])

    # The checks.

    def _attach_data(self) -> None:
        """Set the attributes that statsmodels expects."""
        size = len(self.names)
        values = np.ones((size, 2)) if self.panel is None else self.panel.values
        if self.is_regression:
            Model.__init__(self, values[0], values[1:].T, hasconst=False)
            self.data.ynames, self.data.xnames = self.names[0], list(self.names[1:])
        else:
            Model.__init__(self, values.T, hasconst=False)
            self.data.ynames = ", ".join(self.names)
        if self.panel is None:
            self.endog = self.exog = self.data.endog = self.data.exog = None

    def _check_panel(self) -> None:
        check_panel(self)

    def _loses_digits(self) -> bool:
        return self._needs().loses_digits

    @cached_property
    def _variation(self) -> Variation:
        adjusted = self._adjusted
        raw = adjusted
        if self.time_effects:
            raw = self._layout.bridge(self.panel.padded()[:, :, None])
        return measure_variation(self, raw, adjusted, TIME_EFFECTS)

    def _require_finite(self, *pieces: Floats) -> None:
        require_finite(self, *pieces)

    # The data as arrays.

    @property
    def _trend(self) -> str:
        return self.trend or self.default_trend

    @property
    def _trend_terms(self) -> int:
        return Deterministic.of(self._trend).powers

    @property
    def _deterministic(self) -> Deterministic:
        """The terms for the method to fit.

        Only a regression fits the further columns. Any other method gets series that
        have lost them already.
        """
        terms = self._adjustment.terms
        return terms if self.is_regression else Deterministic(terms.powers)

    @property
    def _n_terms(self) -> int:
        """The number of deterministic terms."""
        return self._trend_terms + len(self.deterministic or ()) + n_break_columns(self)

    @property
    def _known_breaks(self) -> Breaks | None:
        rows = self.require_data().breaks
        return None if rows is None else Breaks(rows, KINDS[self.break_kind])

    @property
    def _columns(self) -> Floats | None:
        """The (column, row) terms that the data and every draw lose."""
        return self.require_data().columns

    @property
    def _size(self) -> int:
        """The number of series in one system."""
        return len(self.names) * (self.panel.n_units if self.is_stacked else 1)

    @cached_property
    def _layout(self) -> Layout:
        panel = self.require_data()
        present = None if panel.steps is None else panel.present()
        return Layout(panel.start, panel.lengths, present)

    @cached_property
    def _adjusted(self) -> Floats:
        """The data as (variable, time, 1, unit), bridged and adjusted."""
        return self._adjustment(self.require_data().padded()[:, :, None])

    @cached_property
    def _adjustment(self) -> Adjustment:
        panel, layout, columns = self.require_data(), self._layout, None
        if self._columns is not None:
            columns = layout.bridge(panel.padded(self._columns)[:, :, None])[:, :, 0]
        return Adjustment(
            layout,
            Deterministic(self._trend_terms, columns),
            self.is_regression,
            self._needs().relations,
            self._time_effects,
        )

    @property
    def _time_effects(self) -> str:
        """Their kind, if any. Without intercepts there is only one."""
        if not self.time_effects:
            return ""
        is_plain = self.trend == "n" or self.options.get("convention") == "stata"
        return "means" if is_plain or self._keeps_period_means else "two-way"

    @cached_property
    def _sample(self) -> tuple[Floats, Layout]:
        return self._arrange(self._adjusted)

    @property
    def _draw_adjustment(self) -> Callable[[Floats], Floats] | None:
        """What is done to each replicate of `_sample`."""
        if not self.is_stacked:
            return self._adjustment
        if self.panel.columns is not None or self.panel.steps is not None:
            return ByUnit(self._adjustment)
        return None

    def _record_fields(self, report: Report) -> dict[str, Any]:
        return record_fields(self, report)

    @property
    def _means_jump(self) -> bool:
        uses_means = self._time_effects == "means" or self._needs().period_means
        return uses_means and not self._layout.is_balanced
