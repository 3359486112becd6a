"""Declaring a model, with one description of each option that models share."""

from __future__ import annotations

import inspect
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

AnyClass = TypeVar("AnyClass", bound=type)

# Keyed by the argument that brings the entry in.
_ENTRIES = {
    "endog": """\
endog, exog : array_like
    The variables, in long format and with no constant. In a regression, `endog` is the
    dependent variable.""",
    "entity": """\
entity, time : array_like, optional
    The unit and period of each row. Not needed with an (entity, time) MultiIndex.""",
    "normalize": """\
method : {"pooled", "weighted", "group"}
    One regression for all units; the same with each unit normalized by its long-run
    variances; or the mean of the units' own slopes.
normalize : bool
    Normalize the units in the group mean too.""",
    "robust": """\
robust : bool
    For a mean group: give outlying units less weight, or none, as Stata's
    ``xtmg, robust`` does.""",
    "jackknife": """\
jackknife : bool
    Take twice each estimate, less the mean of those on the two halves of each unit.
    That removes the bias of order 1/T, but adds noise.""",
    "trend": """\
trend : {$trends}, optional
    Each unit's deterministic terms: "n" none, "c" an intercept (the default), "ct" also
    a trend, and so on.""",
    "time_effects": """\
time_effects : bool
    Remove period effects first: two-way fixed effects, if the panel is unbalanced.""",
    "deterministic": """\
deterministic : list of str, optional
    Columns, such as crisis or seasonal dummies, that enter like the intercept: with a
    coefficient for each unit, and not as regressors.""",
    "breaks": """\
breaks : list or mapping, optional
    Known breaks, each as the first period of the new regime: a list for all units, or
    a list for each unit that has any.""",
    "break_kind": """\
break_kind : {"level", "trend"}
    What shifts in each unit: the intercept, or also the slope of the trend.""",
    "leads": """\
leads, lags : int, mapping or {"aic", "bic", "hqic"}, optional
    Leads and lags of the differenced regressors. If only one is given, the other
    follows it. By default AIC chooses both for each unit.
max_leads, max_lags : int, optional
    The most that a criterion may choose; by default ``int(4 (T/100)^(1/4))``, or less
    if that leaves under three rows for each coefficient.""",
    "lags": """\
lags : int, mapping or {"aic", "bic", "hqic", "maic"}, optional
    Lagged differences. By default AIC chooses for each unit.
max_lags : int, optional
    The most that a criterion may choose; by default ``int(4 (T/100)^(1/4))``, or less
    in very short units.""",
    "kernel": """\
kernel : {"bartlett", "parzen", "qs", "ar"}
    For the long-run variances. "ar" takes them from a fitted autoregression.
bandwidth : float or {"newey-west", "andrews"}, optional
    Lags included in the kernel; by default ``int(4 (T/100)^(2/9))``. For "ar" it is
    the order, and by default BIC chooses up to that many lags.""",
    "convention": """\
convention : {None, "stata"}
    Follow the author, or give the statistics and the defaults of Stata's
    ``xtcointtest``. P-values are our own either way.""",
    "gaps": """\
gaps : {"raise", "allow", "longest"}
    Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
short_units : {"raise", "drop"}
    Refuse or drop units that are too short for these options, or in which a variable
    is constant or collinear.""",
}


if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:  # only type checkers need it, and Python 3.10 lacks it

    def dataclass_transform(**defaults: bool) -> Any:
        return lambda function: function


@dataclass_transform(eq_default=False, kw_only_default=True)
def panel_model(cls: AnyClass) -> AnyClass:
    """Make a model's annotated attributes its options, as keywords of the constructor.

    `$parameters` in the docstring becomes the shared entries that it lacks.
    """
    dataclass(cls, eq=False, repr=False, kw_only=True)
    if cls.__doc__:
        model: Any = cls
        text = inspect.cleandoc(cls.__doc__)
        names = list(inspect.signature(model.__init__).parameters)
        if "leads" in names:
            names.remove("lags")
        entries_for = _ENTRIES | getattr(cls, "_parameter_entries", {})
        wanted = (
            n for n in names if not re.search(rf"^{n}\b.* : ", text, re.MULTILINE)
        )
        chosen = set(wanted)
        entries = "\n".join(
            entry for n, entry in entries_for.items() if n in chosen and entry
        )
        entries = entries.replace("$trends", ", ".join(f'"{t}"' for t in model.trends))
        cls.__doc__ = text.replace("$parameters", entries)
    return cls


class FixedOptions(dict[str, Any]):
    """A dict that refuses changes, since they would not reach the model."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError("A model's options are fixed. Create a new model.")

    __setitem__ = __delitem__ = update = pop = setdefault = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
