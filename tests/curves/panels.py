"""Panels with a curved or an asymmetric relation."""

import numpy as np

import panelcoint as pc
from tests.panels import KEYS, cointegrated

SQUARE, SPLIT = "y ~ x + I(x**2)", "y ~ rise(x) + fall(x)"


def _errors(n, t, seed):
    """x grows from about 8, as log income does. y holds the errors."""
    data = cointegrated(n, t, 3, seed, slope=0)
    growth = 8 + 0.5 * (data["year"] - 1990) / 20
    return data.assign(y=data["y"] / 20, x=growth + data["x"] / 20, z=data["z"] / 20)


def curved(n=10, t=40, seed=0, turn=8.5):
    data = _errors(n, t, seed)
    return data.assign(y=data["y"] - (data["x"] - turn) ** 2)


def asymmetric(n=10, t=40, seed=0, fall=0.2):
    """A rise has a coefficient of one."""
    data = _errors(n, t, seed)
    change = data.groupby("id")["x"].diff().fillna(0)
    effect = np.where(change > 0, change, fall * change)
    return data.assign(y=data["y"] + data.assign(e=effect).groupby("id")["e"].cumsum())


def model(name, formula, data, **options):
    return getattr(pc, name).from_formula(formula, data, **KEYS, **options)


def textbook(name, formula, data, **options):
    return model(name, formula, data, **options).fit(cov_type="kernel")
