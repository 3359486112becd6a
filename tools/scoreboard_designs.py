"""The scoreboard's designs, by name."""

from panelcoint.simulation import Placebo, Planted, Stress

# The fields of each design that is made of the Penn World Table's series. Consumption
# and GDP grow; the growth of capital, labour and prices slows; investment's share of
# GDP reverts.
PLACEBOS = {
    "placebo": {},
    "placebo, slowing": {"y": "log_capital", "x": "log_output"},
    "placebo, prices": {"y": "log_rel_price", "x": "log_gdp"},
    "placebo, two regressors": {"y": "log_output", "x": "log_capital + log_labor"},
    "placebo, ratio": {"y": "investment", "x": "log_gdp"},
}
PLANTED = {
    "planted": {},
    "planted, endogenous": {
        "x": "log_capital",
        "errors": "investment",
        "endogeneity": 0.5,
    },
    "planted, prices": {"x": "log_rel_price", "errors": "log_cons"},
    "planted, two regressors": {"x": "log_capital + log_labor", "errors": "log_gdp"},
    "planted, unequal slopes": {
        "x": "log_output",
        "errors": "log_rel_price",
        "slope_spread": 0.3,
    },
}
# One series, whose shocks are the changes of this variable with random signs.
SHOCKS = {
    "real shocks, income": "log_gdp",
    "real shocks, consumption ratio": "I(log_cons - log_gdp)",
    "real shocks, investment": "investment",
    "real shocks, prices": "log_rel_price",
    "real shocks, capital": "log_capital",
    "real shocks, labour": "log_labor",
}
REAL = (*PLACEBOS, *PLANTED, *SHOCKS)


def design(name, shape, root, n_variables):
    """A placebo has no root, and a real design has its own number of variables."""
    if name in PLACEBOS:
        return Placebo(*shape, **PLACEBOS[name])
    if name in PLANTED:
        return Planted(*shape, root, **PLANTED[name])
    if name in SHOCKS:
        return Planted(*shape, root, x=None, errors=SHOCKS[name])
    if name == "four regressors":
        return Stress(*shape, "plain", root, 5)
    return Stress(*shape, name, root, n_variables)
