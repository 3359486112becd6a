"""Every way of writing time gives the same panel, and shows the same gaps."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import panelcoint as pc
from tests.models import Case, assert_same
from tests.panels import walks

CASE = Case("Pedroni")
YEARS = pd.period_range("1990", periods=30, freq="Y")
QUARTERS = pd.period_range("1997Q2", periods=30, freq="Q")
MONTHS = pd.period_range("1998-08", periods=30, freq="M")
MONTH_ENDS = MONTHS.to_timestamp(how="end").normalize()
WAVES = [f"{letter}{other}" for letter in "zam" for other in "qwertyuiop"]
STATA_WEEKS = pd.DatetimeIndex(
    [
        pd.Timestamp(1990 + n // 52, 1, 1) + pd.Timedelta(weeks=n % 52)
        for n in range(624)
    ]
)
WEEKS = [(1999 + n // 52, n % 52 + 1) for n in range(40, 70)]
TURN_OF_CENTURY = pd.period_range("1999-08", periods=30, freq="M")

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
    "Jan-80": TURN_OF_CENTURY.strftime("%b-%y"),
    "1999w5": [f"{year}w{week}" for year, week in WEEKS],
    "text with offsets": pd.date_range(
        "2021-10-30 20:00", periods=30, freq="h", tz="Europe/Berlin"
    ).map(str),
}
MORE_SPELLINGS = {
    "199905 for weeks": [100 * year + week for year, week in WEEKS],
    "2020W53": pd.date_range("2020-11-02", periods=30, freq="7D").strftime("%GW%V"),
    "weekly periods as text": pd.period_range("2001", periods=30, freq="W").map(str),
    "1st and 15th": pd.date_range("2001", periods=30, freq="SMS"),
    "15th and last": pd.date_range("2001", periods=30, freq="SME"),
    "ten-day periods": [
        pd.Timestamp(2001, month, day) for month in range(1, 11) for day in (1, 11, 21)
    ],
    "Jan-68": pd.period_range("1968-01", periods=30, freq="M").strftime("%b-%y"),
    "Jan-05": pd.period_range("2005-01", periods=30, freq="M").strftime("%b-%y"),
    "80-Jan": MONTHS.strftime("%y-%b"),
    "Jan '80": MONTHS.strftime("%b '%y"),
    "Q1-80": QUARTERS.strftime("Q%q-%y"),
    "1Q80": QUARTERS.strftime("%qQ%y"),
    "31-Jan-80": MONTH_ENDS.strftime("%d-%b-%y"),
    "1/31/80": MONTH_ENDS.strftime("%m/%d/%y"),
    "31.01.80": MONTH_ENDS.strftime("%d.%m.%y"),
    **{
        form: pd.date_range("2001-01-30 09:00", periods=30, freq="h").strftime(form)
        for form in ("%d%b%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M")
    },
    "durations": pd.Series(pd.timedelta_range(0, periods=30, freq="h"), dtype=object),
}


def zoned(start, freq, zone):
    return pd.date_range(start, periods=30, freq=freq, tz=zone)


def on_the_clock(start, freq, zone):
    return pd.date_range(start, periods=30, freq=freq).tz_localize(zone)


CHANGING_CLOCKS = {
    "spring hours": zoned("2021-03-27 20:00", "h", "Europe/Berlin"),
    "autumn hours": zoned("2021-10-30 20:00", "h", "Europe/Berlin"),
    "spring half hours": zoned("2021-03-13 22:00", "30min", "America/New_York"),
    "six hours on the clock": on_the_clock("2021-03-26", "6h", "Europe/Berlin"),
    "six hours elapsed": zoned("2021-10-29", "6h", "Europe/Berlin"),
    "spring days": on_the_clock("2021-03-20", "D", "Europe/London"),
    "autumn days": on_the_clock("2021-10-20", "D", "Europe/London"),
    "trading days": on_the_clock("2021-03-15", "B", "Europe/London"),
    "months": on_the_clock("2020-01-01", "MS", "Europe/London"),
}
STORAGE = {
    "zoned": lambda times: times,
    "UTC": lambda times: times.tz_convert("UTC"),
    "UTC with no zone": lambda times: times.tz_convert(None),
    "local with no zone": lambda times: times.tz_localize(None),
    "text": lambda times: times.map(str),
    "ISO text": lambda times: times.strftime("%Y-%m-%dT%H:%M:%S%z"),
    "text with the zone's name": lambda times: times.strftime("%Y-%m-%d %H:%M %Z"),
    "text in UTC": lambda times: times.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ"),
    "objects": lambda times: pd.Series(times.to_pydatetime(), dtype=object),
    "objects with offsets": lambda times: pd.Series(
        [pd.Timestamp(str(time)) for time in times], dtype=object
    ),
    "categorical": pd.Categorical,
    "Arrow": lambda times: pd.Series(times).astype(
        pd.ArrowDtype(pa.timestamp("us", str(times.tz)))
    ),
}
TRADING_DAYS = pd.bdate_range("2020-12-01", periods=32).drop(
    ["2020-12-25", "2021-01-01"]
)
AMBIGUOUS = [
    (MONTHS.strftime("%b"), "without a year.*to_datetime"),
    (MONTHS.strftime("01/%m/%Y"), "day first or month first.*to_datetime"),
    (pd.date_range("2001-01-20", periods=30).strftime("%b-%d"), "days without a year"),
    (WAVES, "Cannot tell the order.*ordered=True"),
    ((MONTH_ENDS - pd.Timestamp("1899-12-30")).days, "counts of days.*to_datetime"),
]


def dated(base, labels):
    times = pd.Series(labels).take(base["year"] - 1990)
    return base.assign(year=times.set_axis(base.index))


@pytest.mark.parametrize("name", SPELLINGS | MORE_SPELLINGS)
def test_spelling(base, name):
    data = dated(base, (SPELLINGS | MORE_SPELLINGS)[name])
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


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("name", CHANGING_CLOCKS)
@pytest.mark.thorough
def test_clocks_that_change(base, name, storage):
    data = dated(base, STORAGE[storage](CHANGING_CLOCKS[name]))
    if (name, storage) == ("autumn hours", "local with no zone"):
        with pytest.raises(pc.DataError, match="comes twice when the clocks go back"):
            CASE.fit(data)
        return
    assert_same(CASE.numbers(data.sample(frac=1, random_state=0)), CASE.numbers(base))
    with pytest.raises(pc.DataError, match="gaps inside 1 unit: A lacks"):
        CASE.fit(data.drop(index=7))
    if name != "trading days":
        with pytest.raises(pc.DataError, match="gaps inside 5 units"):
            CASE.fit(data[base["year"] != 2005])


def test_an_hour_is_skipped_only_when_some_clocks_go_forward(base):
    week_before = pd.date_range("2021-03-06 20:00", periods=31, freq="h")
    with pytest.raises(pc.DataError, match="A lacks 2021-03-07 02:00"):
        CASE.fit(dated(base, week_before.delete(6)))


@pytest.mark.parametrize(
    "times",
    [
        on_the_clock("2021-03-27 01:00", "2h", "Europe/Berlin"),
        on_the_clock("2021-10-30 01:00", "2h", "Europe/Berlin"),
        CHANGING_CLOCKS["spring hours"].tz_localize(None).to_period("h"),
    ],
    ids=["two hours in spring", "two hours in autumn", "hourly periods"],
)
def test_other_hours_on_the_clock(base, times):
    data = dated(base, times)
    assert_same(CASE.numbers(data), CASE.numbers(base))
    with pytest.raises(pc.DataError, match="gaps inside 5 units"):
        CASE.fit(data[base["year"] != 2005])


def test_names_of_different_zones_are_not_guessed(base):
    hours = pd.date_range("2021-06-01", periods=30, freq="h").strftime("%Y-%m-%d %H:%M")
    data = dated(base, hours)
    in_a = (data["id"] == "A").to_numpy()
    with pytest.raises(pc.DataError, match="several zones: CET, CST.*offset"):
        CASE.fit(data.assign(year=data["year"] + np.where(in_a, " CST", " CET")))
    CASE.fit(data.assign(year=data["year"] + np.where(in_a, "+08:00", "+01:00")))


def test_a_missing_hour_is_named_in_local_time(base):
    data = dated(base, CHANGING_CLOCKS["spring hours"])
    with pytest.raises(pc.DataError, match="A lacks 2021-03-28 12:00"):
        CASE.fit(data[base["year"] != 2005])


def test_stata_weeks():
    plain, case = walks(3, 624), Case("LSDV", {"trend": "ct"})
    data = dated(plain, STATA_WEEKS)
    assert_same(CASE.numbers(data), CASE.numbers(plain))
    with pytest.raises(pc.DataError, match="A lacks 1995w52"):
        CASE.fit(data[data["year"] != STATA_WEEKS[6 * 52 - 1]])
    row = {"id": "A", "x": 0.0}
    assert_same(
        case.fit(data).predict(row | {"year": pd.Timestamp("2020-01-01")}),
        case.fit(plain).predict(row | {"year": 1990 + 30 * 52}),
    )


@pytest.mark.parametrize(
    "storage", ["zoned", "text", "objects", "objects with offsets"]
)
def test_a_saved_trend_runs_through_the_change_of_clocks(base, storage):
    case = Case("LSDV", {"trend": "ct"})
    data = dated(base, STORAGE[storage](CHANGING_CLOCKS["autumn hours"]))
    result = pickle.loads(pickle.dumps(case.fit(data)))
    assert_same(result.predict(data), case.fit(base).fittedvalues)
