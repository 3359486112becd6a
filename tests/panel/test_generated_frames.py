"""Any frame and any options give finite numbers, or one of our errors."""

import inspect
import warnings

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import panelcoint as pc
from tests.models import COSTLY, cases, numbers
from tests.panels import as_frame, unbalance, walks

# Each takes (unit, time) random walks and another draw of them.
SHAPES = {
    "walk": lambda v, other: v,
    "noise": lambda v, other: np.diff(v, prepend=0),
    "smooth": lambda v, other: v.cumsum(axis=1).cumsum(axis=1),
    "rounded": lambda v, other: np.round(v / 3),
    "explosive": lambda v, other: v * 1.3 ** np.arange(v.shape[1]),
    "nearly a line": lambda v, other: 1e-9 * v + np.arange(v.shape[1]),
    "nearly the other": lambda v, other: other + 1e-8 * v,
    "interpolated": lambda v, other: np.diff(v, prepend=0)[
        :, np.arange(v.shape[1]) // 10
    ].cumsum(axis=1),
    "one jump": lambda v, other: (
        1.0 * (np.arange(v.shape[1]) > np.arange(len(v))[:, None])
    ),
    "outlier": lambda v, other: v + 1e9 * (v == v.max()),
    "twins": lambda v, other: v[np.arange(len(v)) // 2],
    "alternating": lambda v, other: 0 * v + (-1) ** np.arange(v.shape[1]),
    "huge": lambda v, other: 1e40 * v,
}
OPTIONS = {
    "time_effects": [True],
    "lags": [0, 1, 4, "bic"],
    "leads": [0, 2],
    "kernel": ["parzen", "qs"],
    "bandwidth": [0, 6, "andrews", "newey-west"],
    "short_units": ["drop"],
    "order": [(1, 0), (3, 2), "aic"],
}


def pick(rng, values):
    return values[rng.integers(len(values))]


def make_frame(rng):
    n, t = pick(rng, [1, 2, 3, 5, 6, 8]), pick(rng, [4, 7, 10, 14, 20, 30, 50, 50])
    y, x = rng.standard_normal((2, n, t)).cumsum(axis=-1)
    shapes = [SHAPES[pick(rng, ["walk"] * 10 + list(SHAPES))] for _ in "yx"]
    x = shapes[1](x, y)
    data = as_frame(np.stack([shapes[0](y, x), x], axis=-1))
    return unbalance(data, pick(rng, [0, 0, t // 3]), rng)


def check_one(case, seed):
    rng, known = np.random.default_rng(seed), case.model(walks()).options
    keywords = inspect.signature(case.cls).parameters
    own = {n: case.values_of(n) for n in keywords if n not in (*OPTIONS, "break_kind")}
    flags = {n: [False, True] for n, p in keywords.items() if p.annotation == "bool"}
    valid = OPTIONS | {name: values for name, values in own.items() if values} | flags
    options = {
        k: pick(rng, v) for k, v in valid.items() if k in known and rng.random() < 0.3
    }
    if "unit_pvalues" in known:  # a law for every length and rule would take seconds
        options |= {"unit_pvalues": "asymptotic", "trend": "c"}
    with warnings.catch_warnings():
        for ours in (pc.PanelWarning, ConvergenceWarning):
            warnings.simplefilter("ignore", ours)
        try:
            model = case.model(make_frame(rng), **options)
            result = (
                case.bootstrap(model, 9) if rng.random() < 0.5 else case.quick(model)
            )
        except pc.PanelError:
            return
        assert np.isfinite(numbers(result)).all()
        assert " nan" not in str(result)


@cases(slow=COSTLY)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**9))
def test_finite_or_refused(case, seed):
    check_one(case, seed)
