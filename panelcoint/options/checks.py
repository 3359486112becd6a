"""Checking options, which mean the same in every model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.errors import OptionError
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.resampling import SCHEMES
from panelcoint.inference.parallel.runner import Runner
from panelcoint.numerics.series.lags import CRITERIA
from panelcoint.numerics.series.longrun import AUTOREGRESSIVE, BANDWIDTH_RULES, KERNELS
from panelcoint.panel.names import own_name

Lags = int | str | Mapping[Any, int] | pd.Series

# No panel is this long; the bound keeps lag arithmetic inside 64-bit integers.
LONGEST_LAG = 10**9
# A path is computed period by period, so its time grows even where its memory is small.
LONGEST_HORIZON = 100_000

Choices = dict[str, tuple[Any, ...]]

FLAG = (False, True)
SHIFT_CRITERIA = ("aic", "bic", "hqic")
_CHOICES: dict[str, Sequence[Any]] = {
    "time_effects": FLAG,
    "jackknife": FLAG,
    "kernel": (*KERNELS, AUTOREGRESSIVE),
    "gaps": ("raise", "allow", "longest"),
    "short_units": ("raise", "drop"),
}


def check_options(
    given: Mapping[str, Any],
    choices: Mapping[str, Sequence[Any]],
    criteria: Sequence[str] = CRITERIA,
) -> dict[str, Any]:
    """The options as plain values. `choices` lists those particular to a method."""
    options = dict(given)
    for name, valid in {**_CHOICES, **choices}.items():
        if name in given:
            is_flag = valid == FLAG
            value = given[name]
            options[name] = flag(name, value) if is_flag else choice(name, value, valid)
    if "leads" in given:
        options.update(_check_shifts(given))
    elif "max_lags" in given:
        lags = "aic" if given["lags"] is None else given["lags"]
        options.update(check_lags(lags, given["max_lags"], "lags", criteria))
    if "bandwidth" in given:
        options["bandwidth"] = check_bandwidth(given["bandwidth"])
    if given.get("kernel") == AUTOREGRESSIVE:
        _check_autoregression(options)
    return options


def choice(name: str, value: Any, valid: Sequence[Any]) -> Any:
    """One of the valid values."""
    value = own_name(value, valid)
    if not isinstance(value, str | None) or value not in valid:
        raise OptionError(f"{name} must be one of {_show(valid)}; got {value!r}.")
    return value


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def whole_number(name: str, value: Any, least: int = 0, other: str = "") -> int:
    """An integer that is not below `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise OptionError(
            f"{name} must be an integer of {least} or more{other}; got {value!r}."
        )
    return int(value)


def horizon(name: str, value: Any, least: int = 0) -> int:
    """A number of periods ahead."""
    if whole_number(name, value, least) > LONGEST_HORIZON:
        raise OptionError(
            f"{name}={value:,} is above the limit of {LONGEST_HORIZON:,}. Use fewer "
            f"{name}."
        )
    return int(value)


def level(name: str, value: Any) -> float:
    """A significance level."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise OptionError(
            f"{name} must lie between 0 and 1, such as 0.05; got {value!r}."
        )
    return float(value)


def _show(values: Sequence[Any]) -> str:
    return ", ".join(map(repr, values))


def check_lags(
    lags: Any, max_lags: Any, name: str = "lags", criteria: Sequence[str] = CRITERIA
) -> dict[str, Any]:
    """`lags` and `max_lags`, or `leads` and `max_leads`, as plain values."""
    other = f", a mapping from unit to such an integer, or one of {_show(criteria)}"
    if max_lags is not None:
        max_lags = min(
            whole_number(f"max_{name}", max_lags, 0, ", or None"), LONGEST_LAG
        )
    if isinstance(lags, str) and lags in criteria:
        return {name: lags, f"max_{name}": max_lags}
    if isinstance(lags, Mapping | pd.Series):
        lags = {u: whole_number(f"{name}[{u!r}]", n) for u, n in lags.items()}
    else:
        lags = whole_number(name, lags, 0, other)
    largest = max(lags.values(), default=0) if isinstance(lags, dict) else lags
    cap = LONGEST_LAG if max_lags is None else max_lags
    if largest > cap:
        raise OptionError(
            f"{name}={largest} is above max_{name}={cap}. Lower it, or choose the "
            f"order by one of {_show(criteria)}."
        )
    return {name: lags, f"max_{name}": max_lags}


def _check_shifts(given: Mapping[str, Any]) -> dict[str, Any]:
    """Leads follow lags, and lags leads, where only one of them is given."""

    def either(first: str, second: str) -> Any:
        return given[second] if given[first] is None else given[first]

    options: dict[str, Any] = {}
    for name, other in (("lags", "leads"), ("leads", "lags")):
        order, cap = either(name, other), given[f"max_{name}"]
        order = "aic" if order is None else order
        cap = either(f"max_{name}", f"max_{other}") if isinstance(order, str) else cap
        options.update(check_lags(order, cap, name, SHIFT_CRITERIA))
    criteria = {
        options[name] for name in ("leads", "lags") if isinstance(options[name], str)
    }
    if len(criteria) > 1:
        raise OptionError(
            "Leads and lags are chosen together, so they need the same criterion; got "
            f"{options['leads']!r} and {options['lags']!r}."
        )
    return options


def check_bandwidth(bandwidth: Any) -> Any:
    """A number of lags, the name of a rule, or None."""
    if isinstance(bandwidth, Real) and not isinstance(bandwidth, bool):
        valid = 0 <= float(bandwidth) <= LONGEST_LAG
        if valid:
            bandwidth = float(bandwidth) if bandwidth % 1 else math.floor(bandwidth)
    else:
        valid = isinstance(bandwidth, str | None) and bandwidth in (
            None,
            *BANDWIDTH_RULES,
        )
    if not valid:
        raise OptionError(
            f"bandwidth must be a number of lags (0 or more), {_show(BANDWIDTH_RULES)} "
            f"or None; got {bandwidth!r}."
        )
    return bandwidth


def _check_autoregression(options: Mapping[str, Any]) -> None:
    if options.get("convention"):
        raise OptionError(
            f"The program that convention={options['convention']!r} follows has no "
            "kernel='ar'. Leave out one of the two."
        )
    if not isinstance(options["bandwidth"], int | None):
        raise OptionError(
            "With kernel='ar', bandwidth is the order of the autoregression: an "
            f"integer, or None for a choice by BIC; got {options['bandwidth']!r}."
        )


def check_resampling(
    reps: Any, resample: Any, rng: Any, n_jobs: Any, executor: Any, progress: Any
) -> Resampling:
    """The keywords that every `fit` shares."""
    if executor is not None and not isinstance(executor, Executor):
        raise OptionError(
            "executor must be a concurrent.futures.Executor, such as Dask's "
            f"client.get_executor(), or None; got {type(executor).__name__}."
        )
    if not (isinstance(n_jobs, Integral) and int(n_jobs) == -1):
        n_jobs = whole_number("n_jobs", n_jobs, 1, ", or -1 for all cores")
    progress = None if progress is None else flag("progress", progress)
    return Resampling(
        whole_number("reps", reps, 1),
        choice("resample", resample, SCHEMES),
        rng,
        Runner(int(n_jobs), executor, progress),
    )


def some_of(option: str, given: Any, names: Sequence[str]) -> tuple[str, ...]:
    """One name or a list of them, without repeats."""
    chosen = [given] if isinstance(given, str) else given
    if isinstance(chosen, list | tuple):
        chosen = [own_name(name, names) for name in chosen]
    if not (
        isinstance(chosen, list | tuple)
        and chosen
        and all(name in names for name in chosen)
    ):
        raise OptionError(
            f"{option} must list some of {', '.join(map(repr, names))}; got {given!r}."
        )
    return tuple(dict.fromkeys(chosen))


def resampling_from(
    *,
    reps: int = 999,
    resample: str = "wild",
    rng: Any = 0,
    n_jobs: int = 1,
    executor: Any = None,
    progress: bool | None = None,
) -> Resampling:
    """From a test's keywords."""
    return check_resampling(reps, resample, rng, n_jobs, executor, progress)
