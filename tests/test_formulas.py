import numpy as np
import pytest

import panelcoint as pc
from tests.models import Case, assert_same, numbers
from tests.panels import KEYS

CASE = Case("Pedroni")


def test_lag_and_diff_stay_within_units(base):
    x = base.groupby("id")["x"]
    made = base.assign(lagged=x.shift(2), change=x.diff(), lead=x.shift(-1))
    shuffled = base.sample(frac=1, random_state=0)
    assert_same(
        CASE.numbers(shuffled, "y ~ lag(x, 2) + diff(x) + lag(x, -1)"),
        CASE.numbers(made, "y ~ lagged + change + lead"),
    )


def test_log_np_and_local_names(base):
    def double(values):
        return 2 * values

    data = base.assign(level=np.exp(base["y"]))
    model = pc.Pedroni.from_formula("log(level) ~ np.negative(double(x))", data, **KEYS)
    assert_same(numbers(CASE.quick(model)), CASE.numbers(base))


def test_no_intercept_means_trend_n(base):
    assert_same(CASE.numbers(base, "y ~ x - 1"), CASE.numbers(base, trend="n"))
    with pytest.raises(pc.OptionError, match="drops the intercept"):
        CASE.fit(base, "y ~ x - 1", trend="ct")


def test_subset(base):
    late = base["year"] > 1995
    assert_same(CASE.numbers(base, subset=late), CASE.numbers(base[late]))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x.shift(1)", r"across units.*lag\(x, k\) or diff\(x\)"),
        ("y ~ x.diff()", "across units"),
        ("y ~ log(x)", r"log\(x\) is infinite or undefined at \([A-E], \d{4}\)"),
        ("y ~ x + C(id)", "dummies"),
        ("y ~ id", "'id' must be numeric"),
        ("y ~ xx", "Did you mean 'x'"),
        ("y ~ 1", "at least one regressor"),
        ("y ~ x +", "Cannot read the formula"),
        ("y ~ nothing(x)", "Cannot evaluate"),
    ],
)
def test_bad_formulas(base, formula, message):
    with pytest.raises(pc.DataError, match=message):
        CASE.fit(base, formula)
