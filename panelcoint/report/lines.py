"""What a model reports, and the labelled lines that head its summary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from panelcoint.errors import counted
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.leads_and_lags import ShiftRule
from panelcoint.numerics.series.longrun import AUTOREGRESSIVE, KERNELS, KernelRule
from panelcoint.panel.panel import Panel

_TREND_WORDS = {
    "n": "none",
    "rc": "unit intercepts inside the relations",
    "c": "unit intercepts",
    "rt": "unit intercepts, and trends inside the relations",
    "ct": "unit intercepts and trends",
    "ctt": "unit intercepts, trends and squared trends",
}

NOT_CAUSATION = (
    "To help to predict is not to cause. A third variable may move both, and people "
    "may act on what they expect."
)

Line = tuple[str, str]


@dataclass(frozen=True)
class Wording:
    """What a test says about itself."""

    title: str
    null: str
    alternative: str
    if_rejected: str = "there is evidence of cointegration"
    if_not_rejected: str = "it finds no evidence of cointegration"


@dataclass
class Report:
    """What a method adds to its results."""

    units: dict[str, Any] = field(default_factory=dict)  # the columns of `units`
    settings: list[Line] = field(default_factory=list)  # the lines for its options
    notes: list[str] = field(default_factory=list)
    extras: dict[Any, Any] = field(default_factory=dict)  # such as "ingredients"
    wording: Wording | None = None  # if it depends on the data


class Heading(NamedTuple):
    """The lines that every summary has."""

    variables: Line
    sample: Line
    deterministic: Line

    @classmethod
    def of(cls, panel: Panel, is_regression: bool, trend: str, effects: str) -> Heading:
        outcome, *others = panel.names
        variables = ("Variables", ", ".join(panel.names))
        if is_regression:
            variables = ("Model", f"{outcome} ~ {' + '.join(others)}")
        sample = (
            f"N = {counted(panel.n_units, 'unit')}, T = "
            f"{describe_range(panel.nobs)} ({' to '.join(panel.span())}), "
            f"{counted(int(panel.nobs.sum()), 'observation')}"
        )
        deterministic = f"{_TREND_WORDS[trend]}; {effects}"
        return cls(variables, ("Sample", sample), ("Deterministic", deterministic))

    @classmethod
    def among(cls, settings: list[Line]) -> Heading:
        text = dict(settings)
        labels = (
            "Model" if "Model" in text else "Variables",
            "Sample",
            "Deterministic",
        )
        return cls._make((label, text[label]) for label in labels)


def unit_columns(pieces: Any, *names: str) -> dict[str, Any]:
    """Some of the pieces, under their own names."""
    return {name: getattr(pieces, name) for name in names}


def slope_columns(variables: Sequence[str], slopes: Floats) -> dict[str, Any]:
    """A column for each variable but the first."""
    return {f"slope_{x}": own for x, own in zip(variables[1:], slopes, strict=True)}


def describe_range(values: Any) -> str:
    """'3', or '0 to 3' if the values differ."""
    low, high = (f"{round(float(v), 2):g}" for v in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def describe_lags(rule: LagRule, chosen: Ints) -> str:
    """The lag rule and its outcome, for a summary."""
    mean = f"mean {chosen.mean():.2f}"
    if rule.criterion:
        cap = describe_range(rule.order)
        return f"by {rule.criterion.upper()} for each unit, at most {cap} ({mean})"
    if chosen.min() == chosen.max():
        return describe_range(chosen)
    return f"{describe_range(chosen)}, given by unit ({mean})"


class Cramped(NamedTuple):
    """The line of a criterion that, in some units, had no order to try but zero."""

    label: str
    text: str


def lag_line(rule: LagRule, chosen: Ints, label: str = "ADF lags") -> Line:
    return _line(rule, label, describe_lags(rule, chosen))


def _line(rule: LagRule, label: str, text: str) -> Line:
    is_cramped = rule.criterion and not rule.order.all()
    return Cramped(label, text) if is_cramped else (label, text)


def cramped_notes(settings: Sequence[Line], options: Mapping[str, Any]) -> list[str]:
    """A note if it was the default cap, and not the user's, that left no choice."""
    labels = [line.label for line in settings if isinstance(line, Cramped)]
    caps = [options.get(f"max_{name}") for name in ("lags", "leads", "order")]
    if not labels or 0 in caps or caps[-1] is not None:
        return []
    remedy = "lags=1" if "lags" in options else "order=2"
    return [
        f"{' and '.join(labels)}: some or all units are too short for the criterion to "
        "try any beyond the fewest, so serial correlation or feedback may be left. "
        f"Where the periods allow it, {remedy} includes one anyway."
    ]


def shift_lines(rule: ShiftRule, leads: Ints, lags: Ints) -> list[Line]:
    return [lag_line(rule.leads, leads, "Leads"), lag_line(rule.lags, lags, "Lags")]


def kernel_line(rule: KernelRule, chosen: Any) -> Line:
    """The kernel and the bandwidths used."""
    if rule.kernel == AUTOREGRESSIVE:
        how = " (BIC)" if rule.bandwidth is None else ""
        return "Kernel", f"autoregressive, of order {describe_range(chosen)}{how}"
    how = f" ({rule.bandwidth.title()})" if isinstance(rule.bandwidth, str) else ""
    kernel = KERNELS[rule.kernel].title
    return "Kernel", f"{kernel}, bandwidth {describe_range(chosen)}{how}"


def system_lag_line(rule: LagRule, chosen: Ints) -> Line:
    """For a stacked system, which has one order."""
    if not rule.criterion:
        return "Lagged changes", str(chosen[0])
    how = f"by {rule.criterion.upper()} from at most {rule.order[0]}"
    return _line(rule, "Lagged changes", f"{chosen[0]}, {how}")
