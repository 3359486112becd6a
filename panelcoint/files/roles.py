"""Which columns hold the periods, the units, the indicators and their values."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from panelcoint.errors import DataError
from panelcoint.files.names import quoted, slug
from panelcoint.files.periods import is_period
from panelcoint.panel.time.calendar import show

# What such columns are called, as `slug` spells it.
_SUFFIX = r"(_?(name|code(_\w+)?|id|label|labels|descriptor|no|num))?"
YEAR = re.compile(r"year|years|yr|fyear|jahr|annee|ano|anno|rok|jaar")
PART_OF_YEAR = re.compile(r"quarter|qtr|quartal|trimestre|month|monat|mois|mes|week")
TIME = re.compile(
    rf"({YEAR.pattern}|{PART_OF_YEAR.pattern}|time|period|periode|periodo|time_period"
    rf"|date|datum|fecha|ref_date|observation_date|wave|perioden|zeit){_SUFFIX}"
)
ENTITY = re.compile(
    r"(country|countries|economy|nation|geo|ref_area|reference_area|location|entity"
    r"|country_or_area|geopolitical_entity|state|province|region|county|city|firm"
    r"|municipality|company|bank|land|pays|pais|paese|individual|panel|ticker|gvkey"
    r"|district|prefecture|canton|territory|geography|reporter|reporting_economy"
    rf"|permno|fips|iso|iso2|iso3|iso2c|iso3c|id){_SUFFIX}"
)
# "Unit" is as often the unit of measurement, so these count only if no other does.
WEAK_ENTITY = re.compile(rf"(unit|area|name|code|i){_SUFFIX}")
AREA = re.compile(rf"(area|country_\w+|reporter_?\w+|spatial_?dim\w*){_SUFFIX}")
INDICATOR = re.compile(
    r"(indicator|series|variable|var|subject|weo_subject|measure|item|na_item|concept"
    r"|element"
    rf"|indic_\w+|indicateur|indicador|indikator){_SUFFIX}"
)
VALUE = re.compile(r"value|values|obs_value|observation_value|wert|valeur|valor|valore")
REMARK = re.compile(r"(\w+_)?(flags?|status|notes?|footnotes?|comments?)(_\w+)?")
CODE = re.compile(r"\w*(code|id)|\w+_code_\w+|iso\w*")


def is_called(pattern: re.Pattern[str], name: str) -> bool:
    """Whether a column has one of the names in `pattern`, however it is spelt."""
    return bool(pattern.fullmatch(slug(name)))


def called(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    """Return those of `names` that `pattern` lists."""
    return [name for name in names if is_called(pattern, name)]


def _codes_last(names: list[str]) -> list[str]:
    """Put names before codes, so that 'Country' is preferred to 'Country Code'."""
    return sorted(names, key=lambda name: is_called(CODE, name))


def look_up(name: str, cells: pd.DataFrame) -> str | None:
    """The column that the user means, whatever its case and spaces."""
    if name in cells:
        return name
    alike = [column for column in cells if slug(column) == slug(name)]
    return alike[0] if len(alike) == 1 else None


def require(name: str, cells: pd.DataFrame, argument: str) -> str:
    if found := look_up(name, cells):
        return found
    close = difflib.get_close_matches(name, list(cells), n=1)
    question = f" Did you mean {close[0]!r}?" if close else ""
    raise DataError(
        f"`{argument}` names {name!r}, but there is no such column.{question} "
        f"{describe(cells)}"
    )


def describe(cells: pd.DataFrame) -> str:
    return f"The columns are {quoted(cells.columns, most=12)}."


def n_combinations(cells: pd.DataFrame, names: Sequence[str]) -> int:
    """Count the distinct rows that these columns make."""
    return len(cells[list(set(names))].drop_duplicates())


def determines(cells: pd.DataFrame, fine: str, coarse: str) -> bool:
    """Whether each value of `fine` goes with one value of `coarse`."""
    if fine == coarse:
        return True
    return cells[[fine, coarse]].dropna().drop_duplicates()[fine].is_unique


def synonyms(cells: pd.DataFrame, name: str, labels: Sequence[str]) -> list[str]:
    """Columns that say the same in other words, as codes do beside names."""
    count = cells[name].nunique()
    return [
        other
        for other in labels
        if other != name
        and cells[other].nunique() == count
        and determines(cells, name, other)
    ]


def holds_periods(column: pd.Series) -> bool:
    distinct = column.dropna().unique()[:1000]
    return len(distinct) > 1 and all(map(is_period, distinct))


def find_time(cells: pd.DataFrame) -> list[str]:
    """Find the column of periods, or the two with a year and a part of the year."""
    varying = [name for name in cells if cells[name].nunique() > 1]
    named = called(TIME, varying)
    if not named or named == called(PART_OF_YEAR, named):  # all within one year
        named += [name for name in called(YEAR, cells.columns) if name not in named]
    named = _codes_last(named)
    years, parts = called(YEAR, named), called(PART_OF_YEAR, named)
    parts = [part for part in parts if not holds_periods(cells[part])]
    others = [name for name in named if name not in parts]
    candidates = [name for name in others if holds_periods(cells[name])] or others
    if not candidates:
        candidates = [name for name in varying if holds_periods(cells[name])]
        candidates = candidates or [name for name in varying if slug(name) == "t"]
    if not candidates:
        raise DataError(
            "Found no periods, in a column or in the header. Name their column with "
            f"`time`. {describe(cells)}",
            code="no_panel",
        )
    finest = _finest(cells, candidates, "time", "periods")
    if finest in years and parts:
        return [finest, max(parts, key=lambda part: cells[part].nunique())]
    return [finest]


def find_entity(
    cells: pd.DataFrame,
    texts: set[str],
    time: str,
    indicators: list[str],
    has_one_value: bool,
) -> str | None:
    """Find the column of units. Return None if each numeric column is a unit.

    A candidate's labels recur, and do not merely describe an indicator. One with a
    familiar name wins, unless another divides its units further.
    """
    taken = {time, *indicators, *called(REMARK, cells.columns)}
    free = [name for name in cells if name not in taken]
    labels = [name for name in free if name in texts]
    places = _codes_last(called(ENTITY, labels) + called(AREA, labels))
    # What goes with the indicator, such as its unit of measurement, describes that.
    recurring = [
        name
        for name in free
        if 1 < cells[name].nunique() <= len(cells) / 2
        and (
            is_called(ENTITY, name)
            or not any(determines(cells, other, name) for other in indicators)
        )
    ]
    words = [n for n in recurring if n in texts and not holds_periods(cells[n])]
    words = _codes_last(words)
    codes = [n for n in recurring if n not in texts and _holds_codes(cells[n])]
    keys = [time, *indicators]
    if n_combinations(cells, keys) == len(cells) and not called(ENTITY, words + codes):
        # Nothing is left for units to tell apart, unless there is only one.
        return next(iter(places), None)
    is_one_place = places and all(cells[name].nunique() == 1 for name in places)
    if is_one_place and has_one_value and words and not called(ENTITY, codes):
        other = max(words, key=lambda name: cells[name].nunique())
        raise DataError(
            f"The file is about {cells[places[0]].dropna().iloc[0]!r} alone, and a "
            f"panel needs several units. Pass entity={places[0]!r} to read its series "
            f"or, if {other!r} holds the units, entity={other!r}.",
            code="ambiguous_keys",
        )
    named = called(ENTITY, words + codes) or called(WEAK_ENTITY, words + codes)
    if named:
        best = _finest(cells, named, "entity", "units")
        told_apart = n_combinations(cells, [best, *keys])
        finer = [
            name
            for name in words + called(WEAK_ENTITY, codes)
            if determines(cells, name, best)
            and n_combinations(cells, [name, *keys]) > told_apart
        ]
        return _finest(cells, finer, "entity", "units") if finer else best
    telling = [
        name
        for name in words or codes
        if n_combinations(cells, [name, *keys]) == len(cells)
    ]
    if not (telling or words):
        raise DataError(
            f"Found no units, though periods repeat in {time!r}. Name their column "
            f"with `entity`. {describe(cells)}"
        )
    return _finest(cells, telling or words, "entity", "units")


def _holds_codes(column: pd.Series) -> bool:
    return all(show(cell).isdigit() for cell in column.dropna().unique())


def find_values(cells: pd.DataFrame, numeric: list[str]) -> list[str]:
    """Find the columns of values: one called 'value', unless others hold fractions."""
    named = called(VALUE, cells.columns)
    rest = [name for name in numeric if name not in named]
    if named and all(_holds_codes(cells[name]) for name in rest):
        return named
    return list(dict.fromkeys(named + numeric))


def is_code(cells: pd.DataFrame, name: str, keys: list[str]) -> bool:
    """Whether these numbers only spell a key in another way."""
    looks_so = is_called(CODE, name) or _holds_codes(cells[name])
    return looks_so and any(determines(cells, key, name) for key in keys)


def _finest(cells: pd.DataFrame, names: list[str], argument: str, what: str) -> str:
    """The column of which the others are groups, as regions are of countries."""
    best = max(names, key=lambda name: cells[name].nunique())
    if all(determines(cells, best, other) for other in names):
        return best
    choices = " or ".join(f"{argument}={name!r}" for name in names[:4])
    if argument == "entity":
        choices += f", or entity={names[:2]} if a unit is a pair of them"
    raise DataError(
        f"More than one column could hold the {what}. Pass {choices}.",
        code="ambiguous_keys",
    )


def find_indicators(
    cells: pd.DataFrame, labels: list[str], keys: list[str], has_one_value: bool
) -> list[str]:
    """The fewest columns that say which variable a row holds."""
    of_units = synonyms(cells, keys[0], labels) if cells[keys[0]].nunique() > 1 else []
    labels = [
        name
        for name in labels
        if name not in of_units
        and not is_called(REMARK, name)
        and not holds_periods(cells[name])
    ]
    named = called(INDICATOR, labels)
    named.sort(key=lambda name: (-cells[name].nunique(), is_called(CODE, name)))
    told_apart = n_combinations(cells, keys)
    if told_apart == len(cells):
        return named[:1] if has_one_value else []
    # A few repeated rows are a mistake. Indicators repeat a good part of them.
    others = [name for name in labels if name not in named]
    if not has_one_value or told_apart > 0.8 * len(cells):
        others = []
    others = [name for name in others if cells[name].nunique() <= len(cells) / 2]
    chosen: list[str] = []
    for name in named + others:
        count = n_combinations(cells, [*keys, *chosen, name])
        if count > told_apart:
            chosen, told_apart = [*chosen, name], count
    for name in list(chosen):  # a later column may have made an earlier one needless
        rest = [other for other in chosen if other != name]
        if n_combinations(cells, keys + rest) == told_apart:
            chosen = rest
    return chosen
