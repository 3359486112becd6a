"""Checking options, which mean the same in every model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
import pandas as pd

from panelcoint.errors import OptionError
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.parallel.runner import Runner
from panelcoint.numerics.series.longrun import AUTOREGRESSIVE, BANDWIDTH_RULES
from panelcoint.options import types
from panelcoint.panel.names import own_name

# No panel is this long; the bound keeps lag arithmetic inside 64-bit integers.
LONGEST_LAG = 10**9
# A path is computed period by period, so its time grows even where its memory is small.
LONGEST_HORIZON = 100_000

CRITERIA = get_args(types.Criterion)
ADF_CRITERIA = (*CRITERIA, "maic")


def choice(name: str, value: Any, valid: Any) -> Any:
    """One of the valid values, which a sequence or a Literal lists."""
    valid = get_args(valid) or valid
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


def lags(
    lags: Any, max_lags: Any, criteria: Sequence[str] = CRITERIA, name: str = "lags"
) -> tuple[Any, int | None]:
    """`lags` and `max_lags`, or a pair of another name, as plain values."""
    lags = "aic" if lags is None else lags
    other = f", a mapping from unit to such an integer, or one of {_show(criteria)}"
    if max_lags is not None:
        max_lags = min(
            whole_number(f"max_{name}", max_lags, 0, ", or None"), LONGEST_LAG
        )
    if isinstance(lags, str) and lags in criteria:
        return lags, max_lags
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
    return lags, max_lags


def leads_and_lags(
    leads: Any, given_lags: Any, max_leads: Any, max_lags: Any
) -> tuple[Any, Any, int | None, int | None]:
    """In that order. Where only one of the two is given, the other follows it."""

    def one(name: str, own: Any, other: Any, cap: Any, other_cap: Any) -> Any:
        order = other if own is None else own
        if cap is None and isinstance(order, str | None):
            cap = other_cap
        return lags(order, cap, CRITERIA, name)

    back, most_back = one("lags", given_lags, leads, max_lags, max_leads)
    ahead, most_ahead = one("leads", leads, given_lags, max_leads, max_lags)
    if isinstance(ahead, str) and isinstance(back, str) and ahead != back:
        raise OptionError(
            "Leads and lags are chosen together, so they need the same criterion; got "
            f"{ahead!r} and {back!r}."
        )
    return ahead, back, most_ahead, most_back


def kernel(kernel: Any, bandwidth: Any, convention: Any = None) -> tuple[str, Any]:
    """`kernel` and `bandwidth`, as plain values."""
    kernel, bandwidth = choice("kernel", kernel, types.Kernel), _bandwidth(bandwidth)
    if kernel == AUTOREGRESSIVE and convention:
        raise OptionError(
            f"The program that convention={convention!r} follows has no kernel='ar'. "
            "Leave out one of the two."
        )
    if kernel == AUTOREGRESSIVE and not isinstance(bandwidth, int | None):
        raise OptionError(
            "With kernel='ar', bandwidth is the order of the autoregression: an "
            f"integer, or None for a choice by BIC; got {bandwidth!r}."
        )
    return kernel, bandwidth


def robust(robust: Any, is_plain_mean_group: bool) -> bool:
    if flag("robust", robust) and not is_plain_mean_group:
        raise OptionError(
            "robust=True averages the units' own slopes. It goes with a mean group "
            "that is not normalized: method='group' or 'mg' or, in DSUR, "
            "homogeneous=False."
        )
    return bool(robust)


def _bandwidth(bandwidth: Any) -> Any:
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


def resampling(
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
        choice("resample", resample, types.Resample),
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
    resample: types.Resample = "wild",
    rng: Any = 0,
    n_jobs: int = 1,
    executor: Any = None,
    progress: bool | None = None,
) -> Resampling:
    """From a test's keywords."""
    return resampling(reps, resample, rng, n_jobs, executor, progress)
