"""The base of every test and estimator."""

from __future__ import annotations

from dataclasses import fields
from functools import cached_property
from inspect import signature
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from statsmodels.base.model import Model

from panelcoint.base import storage
from panelcoint.errors import DataError, OptionError, counted, listing, warn
from panelcoint.numerics.batch import TREND_TERMS, Floats, Ints
from panelcoint.numerics.lags import LagRule, default_max_lags
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.longrun import KernelRule
from panelcoint.options import checks as check
from panelcoint.options.variation import Variation, check_variation
from panelcoint.panel.arrays import read_arrays
from panelcoint.panel.calendar import show
from panelcoint.panel.formula import capture_environment, read_formula
from panelcoint.panel.keys import Observations
from panelcoint.panel.panel import Panel
from panelcoint.panel.subset import keep_units
from panelcoint.panel.validate import Requirements, require_balance, validate
from panelcoint.report.unit_plots import plot_availability

AnyModel = TypeVar("AnyModel", bound="PanelModel")

# Of the least share of a variable that the others leave.
NEARLY_COLLINEAR, LOSES_DIGITS = 1e-3, 1e-5

_KEYS = ("entity", "time")
_TREND_WORDS = {
    "n": "none",
    "rc": "unit intercepts inside the relations",
    "c": "unit intercepts",
    "rt": "unit intercepts, and trends inside the relations",
    "ct": "unit intercepts and trends",
    "ctt": "unit intercepts, trends and squared trends",
}


class PanelModel(Model):
    """A validated panel and a specification.

    Each option can be read as an attribute. `endog` and `exog` hold the rows in use,
    sorted by unit and period.
    """

    #: The valid values of options that are particular to the method.
    choices: ClassVar[check.Choices] = {}
    #: The values of `trend` that the method allows.
    trends: ClassVar[tuple[str, ...]] = ("n", "c", "ct")

    default_trend: ClassVar[str] = "c"
    is_for_short_panels: ClassVar[bool] = False
    is_stacked: ClassVar[bool] = False
    is_test: ClassVar[bool] = False
    #: Whether the first variable depends on the others.
    is_regression: ClassVar[bool] = True
    # Where the formula found its names. It is not saved.
    _formula_env: Any = None

    def __init__(self, arguments: dict[str, Any]) -> None:
        """Take the `locals()` of a subclass, whose signature lists its options."""
        given = {k: v for k, v in arguments.items() if k not in ("self", "__class__")}
        data = [given.pop(name) for name in ("endog", "exog", *_KEYS)]
        is_read = isinstance(data[0], Observations)
        observations = data[0] if is_read else read_arrays(*data)
        self._check_sides(observations)
        self.formula = observations.formula
        self.names = observations.names
        given["trend"] = self._check_trend(given["trend"], observations.drops_intercept)
        self.options = check.check_options(self._resolve_options(given), self.choices)
        self._check_options()
        needs = Requirements(
            self._periods_needed, self.gaps, self.short_units, self.is_for_short_panels
        )
        self.panel, alerts = validate(observations, needs)
        self._attach_data()
        self._check_panel()
        warn(alerts)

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

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["options"][name]
        except KeyError:
            return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.options]

    def __getstate__(self) -> dict[str, Any]:
        panel = self.panel and {
            f.name: getattr(self.panel, f.name) for f in fields(Panel)
        }
        kept = {name: getattr(self, name) for name in ("options", "formula", "names")}
        return storage.pack({**kept, "panel": panel})

    def __setstate__(self, packed: dict[str, Any]) -> None:
        self.__dict__.update(storage.unpack(packed))
        # An option that is newer than the file has its default.
        for name, parameter in signature(type(self)).parameters.items():
            if parameter.kind is parameter.KEYWORD_ONLY and name not in _KEYS:
                self.options.setdefault(name, parameter.default)
        if self.panel is not None:
            self.panel = Panel(**self.__dict__["panel"])
        self._attach_data()

    def without_data(self: AnyModel) -> AnyModel:
        """A copy that keeps the specification only."""
        bare = object.__new__(type(self))
        bare.options, bare.formula, bare.names = self.options, self.formula, self.names
        bare._formula_env = self._formula_env
        bare.panel = None  # type: ignore[assignment]
        bare._attach_data()
        return bare

    def _without_units(self: AnyModel, units: Ints) -> AnyModel:
        """The same model of the other units. `units` holds positions."""
        kept = np.ones(self.panel.n_units, bool)
        kept[units] = False
        smaller = self.without_data()
        smaller.panel = keep_units(self.panel, kept)
        smaller.options = self._options_for(kept)
        smaller._attach_data()
        return smaller

    def _options_for(self, kept: NDArray[np.bool_]) -> dict[str, Any]:
        """The options for some of the units, where they depend on which."""
        return dict(self.options)

    def _check_smaller_panel(self) -> None:
        """The checks for a model made by `_without_units`."""
        self._check_panel()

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

    def _check_sides(self, observations: Observations) -> None:
        n_right = len(observations.names) - observations.n_left
        if observations.n_left != 1 or n_right == 0:
            raise DataError(
                f"{type(self).__name__} needs one dependent variable and at least one "
                f"regressor, as in 'y ~ x1 + x2', in long format; got "
                f"{observations.n_left} and {n_right}."
            )

    def _resolve_options(self, given: dict[str, Any]) -> dict[str, Any]:
        """Fill in defaults that depend on other options."""
        return given

    def _check_options(self) -> None:
        """Refuse options that contradict each other."""

    def _check_trend(self, trend: str | None, drops_intercept: bool) -> str:
        if trend is None:
            trend = "n" if drops_intercept else self.default_trend
        check.choice("trend", trend, self.trends)
        if drops_intercept and trend != "n":
            raise OptionError(
                f"The formula drops the intercept, which means trend='n', but "
                f"trend={trend!r} was given. Remove one of the two."
            )
        return trend

    def _needs_balance(self) -> bool:
        """Whether the method needs every unit in the same periods."""
        return False

    def _check_panel(self) -> None:
        if self._needs_balance():
            require_balance(self.panel, type(self).__name__)
        if self.time_effects and self.panel.n_units == 1:
            raise DataError(
                "With one unit, time_effects=True removes all the data. Use "
                "time_effects=False."
            )
        if self._own_share < LOSES_DIGITS and self._loses_digits():
            warn(
                [
                    "The variables are nearly collinear, so with these options only "
                    f"about {max(int(15 + 2 * np.log10(self._own_share)), 0)} digits "
                    "of the results are sure. Leave one out, or replace it with its "
                    "difference from another."
                ]
            )

    def _loses_digits(self) -> bool:
        """Whether near collinearity costs the method twice the digits that it must."""
        return False

    @property
    def _is_nearly_collinear(self) -> bool:
        return self._own_share < NEARLY_COLLINEAR

    @property
    def _own_share(self) -> float:
        return self._variation.own_share

    @property
    def _pools_slopes(self) -> bool:
        """Whether the method can do without each unit's own slopes."""
        return False

    @cached_property
    def _variation(self) -> Variation:
        adjusted = self._adjusted
        raw = self.panel.padded()[:, :, None] if self.time_effects else adjusted
        return check_variation(
            self.panel,
            raw,
            adjusted,
            self._layout,
            self._trend_terms,
            self.is_regression,
            pools_slopes=self._pools_slopes,
        )

    def _periods_needed(self, entities: pd.Index) -> Ints | int:
        """The fewest periods that each unit must have."""
        for_kernel = check.periods_for_kernel(self.options.get("bandwidth"))
        return max(len(self.names) + self._trend_terms + 2, for_kernel)

    @property
    def _trend_terms(self) -> int:
        return TREND_TERMS[self.trend]

    @cached_property
    def _layout(self) -> Layout:
        panel = self.require_data()
        return Layout(panel.start, panel.nobs)

    @cached_property
    def _adjusted(self) -> Floats:
        """The data as (variable, time, 1, unit), without time effects if asked."""
        return self._adjust(self.require_data().padded()[:, :, None])

    def _adjust(self, panels: Floats) -> Floats:
        return self._layout.remove_period_means(panels) if self.time_effects else panels

    def _arrange(self, adjusted: Floats) -> tuple[Floats, Layout]:
        """What the method works on, from replicates of the panel."""
        return adjusted, self._layout

    @cached_property
    def _sample(self) -> tuple[Floats, Layout]:
        return self._arrange(self._adjusted)

    @property
    def _uses_period_means(self) -> bool:
        return self.time_effects

    @property
    def _draws_have_time_effects(self) -> bool:
        """Whether period means are to be taken from each replicate of `_sample`."""
        return self.time_effects

    @property
    def _default_cap(self) -> Ints:
        """The most lags that a criterion may choose, unless the user says."""
        return default_max_lags(self.panel.nobs, len(self.names))

    @cached_property
    def _lag_rule(self) -> LagRule:
        return check.lag_rule(
            self.lags, self.max_lags, self.panel.entities, self._default_cap
        )

    @property
    def _kernel_rule(self) -> KernelRule:
        return KernelRule(self.kernel, self.bandwidth)

    def _require_finite(self, *pieces: Floats) -> None:
        """Name the units for which a calculation on the observed data broke down."""
        n_units = self.panel.n_units
        finite = np.isfinite(np.concatenate([p.reshape(-1, n_units) for p in pieces]))
        if not finite.all():
            failed = self.panel.entities[~finite.all(axis=0)]
            raise DataError(
                f"The calculation breaks down in {counted(len(failed), 'unit')}: "
                f"{listing(map(show, failed), len(failed))}. The series have no random "
                "variation left, as happens with interpolated data or a perfect fit. "
                "Use fewer lags, or leave those units out with `subset`. Check too "
                "that no term repeats what the method adds itself: a lag, a "
                "difference, or a time trend, which is trend='ct'."
            )

    def _record_fields(
        self, settings: list[tuple[str, str]], notes: list[str], units: dict[str, Any]
    ) -> dict[str, Any]:
        """What every record holds, with the model's own lines put first."""
        notes = [*self.panel.notes, *notes]
        if self._uses_period_means and not self._layout.is_balanced:
            notes.append(
                "The period means cover different units at different times, so they "
                "jump when a unit enters or leaves, and the results depend on the "
                "units' levels. Check them on a balanced span."
            )
        return {
            "settings": [*self._describe(), *settings],
            "notes": notes,
            "nobs": int(self.panel.nobs.sum()),
            "entities": self.panel.entities,
            "units": {"nobs": self.panel.nobs, **units},
            "excluded": self.panel.excluded,
        }

    def _describe(self) -> list[tuple[str, str]]:
        """The lines that head every summary."""
        panel = self.panel
        sample = (
            f"N = {counted(panel.n_units, 'unit')}, T = "
            f"{check.describe_range(panel.nobs)} ({' to '.join(panel.span())}), "
            f"{counted(int(panel.nobs.sum()), 'observation')}"
        )
        effects = "period means removed" if self.time_effects else "no time effects"
        return [
            ("Model", f"{self.names[0]} ~ {' + '.join(self.names[1:])}")
            if self.is_regression
            else ("Variables", ", ".join(self.names)),
            ("Sample", sample),
            ("Deterministic", f"{_TREND_WORDS[self.trend]}; {effects}"),
        ]
