"""Every way of writing time gives the same panel, and shows the same gaps."""

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from tests.models import Case, assert_same

CASE = Case("Pedroni")
YEARS = pd.period_range("1990", periods=30, freq="Y")
QUARTERS = pd.period_range("1997Q2", periods=30, freq="Q")
MONTHS = pd.period_range("1998-08", periods=30, freq="M")
MONTH_ENDS = MONTHS.to_timestamp(how="end").normalize()
WAVES = [f"{letter}{other}" for letter in "zam" for other in "qwertyuiop"]

SPELLINGS = {
    "floats": np.arange(1990.0, 2020),
    "every fifth year": np.arange(1850, 2000, 5),
    "decimal quarters": 1990 + np.arange(30) / 4,
    "annual periods": YEARS,
    "quarterly periods": QUARTERS,
    "year starts": YEARS.to_timestamp(),
    "month ends": MONTH_ENDS,
    "quarter ends": QUARTERS.to_timestamp(how="end"),
    "time zone": MONTHS.to_timestamp().tz_localize("Europe/Berlin"),
    "weeks": pd.date_range("2001-01-05", periods=30, freq="7D"),
    "date objects": MONTH_ENDS.date,
    "ordered categorical": pd.Categorical(WAVES, WAVES, ordered=True),
    "199001": MONTHS.year * 100 + MONTHS.month,
    "1999": YEARS.strftime("%Y"),
    "1999Q1": QUARTERS.strftime("%YQ%q"),
    "1999-Q1": QUARTERS.strftime("%Y-Q%q"),
    "Q1 1999": QUARTERS.strftime("Q%q %Y"),
    "1999m10": [f"{month.year}m{month.month}" for month in MONTHS],
    "1999-10": MONTHS.strftime("%Y-%m"),
    "1999_Jan": MONTHS.strftime("%Y_%b"),
    "1999-10-31": MONTH_ENDS.strftime("%Y-%m-%d"),
    "31.10.1999": MONTH_ENDS.strftime("%d.%m.%Y"),
    "10/31/1999": MONTH_ENDS.strftime("%m/%d/%Y"),
    "1999 [YR1999]": YEARS.strftime("%Y [YR%Y]"),
    "1 to 30 as text": [str(number) for number in range(1, 31)],
}
TRADING_DAYS = pd.bdate_range("2020-12-01", periods=32).drop(
    ["2020-12-25", "2021-01-01"]
)
AMBIGUOUS = [
    (MONTHS.strftime("%b"), "without a year.*to_datetime"),
    (MONTHS.strftime("01/%m/%Y"), "day first or month first.*to_datetime"),
    (WAVES, "Cannot tell the order.*ordered=True"),
    ((MONTH_ENDS - pd.Timestamp("1899-12-30")).days, "counts of days.*to_datetime"),
]


def dated(base, labels):
    return base.assign(year=pd.Series(labels).take(base["year"] - 1990).array)


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling(base, name):
    data = dated(base, SPELLINGS[name])
    assert_same(CASE.numbers(data.sample(frac=1, random_state=0)), CASE.numbers(base))
    with pytest.raises(pc.DataError, match="B lacks"):
        CASE.fit(data[(base["id"] != "B") | (base["year"] != 2005)])
    with pytest.raises(pc.DataError, match="gaps inside 5 units"):
        CASE.fit(data[base["year"] != 2005])


def test_weekends_and_holidays_are_not_gaps(base):
    data = dated(base, TRADING_DAYS)
    assert_same(CASE.numbers(data), CASE.numbers(base))
    with pytest.raises(pc.DataError, match="A lacks 2020-12-03"):
        CASE.fit(data.drop(index=2))
