"""What read_panel decides, what it refuses, and that its remedies work."""

import ast
import gzip
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from tests.files.samples import (
    BY_INDICATOR,
    CLEAN,
    LONG,
    assert_clean,
    csv,
    notes,
    read,
    workbook,
)
from tests.files.test_forms import archive, saved


def refusal(content, **keywords):
    with pytest.raises(pc.PanelError) as caught:
        read(content, **keywords)
    return str(caught.value)


def following(content, argument, choice=0, **keywords):
    """Read the file with the value that the error suggests for this argument."""
    message = refusal(content, **keywords)
    values = re.findall(rf"{argument}=('[^']*'|\[.*?\]|\d+)", message)
    return read(content, **{**keywords, argument: ast.literal_eval(values[choice])})


def column(*cells, sep=";"):
    rows = [f'A{sep}{2000 + n}{sep}"{cell}"' for n, cell in enumerate(cells)]
    return "\n".join([f"country{sep}year{sep}y", *rows])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0.5"], [1234, 0.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["12,34,567.5", "1e3"], [1234567.5, 1000]),
        (["12.3 p", "4 (e)", "5*", "6 bep"], [12.3, 4, 5, 6]),
        (["2.5%", "-$1,200.5"], [2.5, -1200.5]),
        (["2.5-", "\uff11\uff0e\uff15"], [-2.5, 1.5]),
        (["TRUE", "false"], [1, 0]),
    ],
)
def test_numbers(cells, values):
    assert read(column(*cells))["y"].tolist() == values


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        (column("1,234", "5", sep=","), 1234, 1.234),
        (column("1.234", "5.678"), 1.234, 1234),
        (column("1.234", "987", sep="\t"), 1.234, 1234),
    ],
)
def test_two_readings_are_refused(content, point, comma):
    assert "(line 2)" in refusal(content)
    assert following(content, "decimal", 0)["y"].iloc[0] == point
    assert following(content, "decimal", 1)["y"].iloc[0] == comma


def test_parentheses():
    content = column("($1,200.5)", "3")
    assert following(content, "parentheses", 0)["y"].tolist() == [-1200.5, 3]
    assert following(content, "parentheses", 1)["y"].tolist() == [1200.5, 3]


def test_dates_that_lost_their_format():
    frame = read("id,date,y\nA,36526,1\nA,36557,2")
    assert frame.index[1] == ("A", pd.Timestamp("2000-02-01"))


def test_three_decimals_in_a_plain_file_are_decimals():
    assert read(column("1.234", "987", sep=","))["y"].tolist() == [1.234, 987]


def test_another_column_shows_the_decimal_mark():
    frame = read("country;year;y;x\nA;2000;1.234;0,5\nA;2001;2.000;1")
    assert frame["y"].tolist() == [1234, 2000]


@pytest.mark.parametrize("cell", ["secret", "5 bn", "<0.5", "1.2.3", "1_000"])
def test_unknown_text_is_never_taken_for_missing(cell):
    content = column("1.5", cell, "2.5")
    assert f"{cell!r} (line 3)" in refusal(content)
    assert following(content, "na_values")["y"].tolist() == [1.5, 2.5]


def test_a_column_of_mostly_unknown_text_is_not_lost_in_silence():
    frame = read(csv(LONG.assign(z=[f"about {n}" for n in range(len(LONG))])))
    assert "neither keys nor variables: 'z'" in notes(frame)


def test_numbers_that_mark_missing_values():
    marked = LONG.fillna(-99)
    for source in (csv(marked), marked):
        assert_clean(read(source, na_values=-99))


def test_a_missing_value_mark_never_applies_to_units():
    assert_clean(read(csv(na_rep="NA"), na_values=["NA"]))


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["1999Q4", "2000-Q1"], pd.Period("1999Q4")),
        (["Dec 1999", "Jan 2000"], pd.Period("1999-12")),
        (["31.12.1999", "31.01.2000"], pd.Timestamp("1999-12-31")),
        (["1999 [YR1999]", "2000*"], 1999),
        (["wave 9", "wave 10"], 9),
        (["1999H2", "2000H1"], "1999H2"),
    ],
)
def test_periods_get_their_type_and_order(cells, first):
    frame = read(f"id,period,y\nA,{cells[1]},2\nA,{cells[0]},1")
    assert frame.index[0] == ("A", first) and frame["y"].tolist() == [1, 2]


def test_year_and_quarter_make_one_period():
    frame = read("id,year,quarter,y\n7,1999,4,1\n7,2000,1,2\n8,1999,4,3\n8,2000,1,4")
    assert frame.index[1] == (7, pd.Period("2000Q1")) and list(frame) == ["y"]


def test_dummies_named_after_years_are_not_periods():
    frame = LONG.assign(t=LONG["year"] - 1989, d2008=0, d2009=1).drop(columns="year")
    assert list(read(frame)) == ["y", "x", "d2008", "d2009"]


def test_a_variable_called_value_is_one_among_others():
    frame = LONG.rename(columns={"y": "value"}).assign(measure="real")
    assert list(read(frame)) == ["value", "x"]


def test_values_that_look_like_years_are_no_header():
    frame = read("country,year,y,x\nA,2000,1990,1980\nA,2001,1991,2001")
    assert frame.to_numpy().tolist() == [[1990, 1980], [1991, 2001]]


def test_months_of_one_year():
    frame = read("id,year,month,y\nA,2000,February,2\nA,2000,January,1\nB,2000,May,3")
    assert frame.index[0] == ("A", pd.Period("2000-01"))


def test_a_corner_that_describes_the_header():
    assert read("TIME,2000,2001\nA,1,2\nB,3,4").index.names == ["unit", "year"]


def test_day_or_month_first():
    content = "id,date,y\nA,01/02/2000,1\nA,01/03/2000,2"
    assert following(content, "time_format", 0).index[0][1].month == 2
    assert following(content, "time_format", 1).index[0][1].month == 1


def test_codes_keep_their_zeros_and_can_be_chosen():
    codes = LONG["country"].factorize()[0]
    content = csv(LONG.assign(fips=[f"0{code}001" for code in codes]))
    assert read(content).index.names[0] == "country"
    assert read(content, "fips").index[0][0] == "00001"


def test_units_are_found_beside_their_groups():
    frame = LONG.assign(region=LONG["country"].str.len() > 7).astype({"region": str})
    frame = frame.replace({"True": "North", "False": "South"})
    assert_clean(read(frame.rename(columns={"country": "place"})))


def test_numbered_units_with_an_unfamiliar_name():
    frame = LONG.assign(country=LONG["country"].factorize()[0])
    assert read(csv(frame.rename(columns={"country": "nr"}))).index.names[0] == "nr"


def test_two_columns_that_could_be_the_units():
    pairs = pd.concat([LONG.assign(to=name) for name in ("Peru", "Chad")])
    content = csv(pairs.rename(columns={"country": "from"}))
    assert following(content, "entity", -1).index[0][0] == "Côte d'Ivoire / Chad"


def test_duplicates_that_differ():
    assert "lines 5, 62" in refusal(csv(pd.concat([LONG, LONG[3:4].assign(y=0)])))
    sectors = csv(pd.concat([LONG.assign(sector="a"), LONG.assign(sector="b", y=1)]))
    assert len(following(sectors, "entity")) == 2 * len(LONG)


def test_indicators_that_never_meet_are_still_kept_apart():
    is_early = BY_INDICATOR["year"] < 1995
    frame = read(BY_INDICATOR[is_early == (BY_INDICATOR["indicator"] == "y")])
    assert frame.count().to_dict() == {"y": 25, "x": 34}


def test_an_indicator_in_two_units_of_measurement():
    both = pd.concat([BY_INDICATOR.assign(unit=unit) for unit in ("EUR", "USD")])
    assert list(read(both)) == ["y_eur", "x_eur", "y_usd", "x_usd"]


def test_several_columns_of_values_beside_an_indicator():
    content = csv(BY_INDICATOR.rename(columns={"value": "mean"}).assign(error=0.5))
    frame = following(content, "value")
    assert_clean(frame)
    assert "'error'" in notes(frame)


def test_names_work_in_a_formula():
    labels = [
        "GDP (US$)",
        "PIB réel",
        "10y yield",
        "lambda",
        "log",
        "a b",
        "a-b",
        "ВВП",
    ]
    frame = read(LONG.assign(**dict.fromkeys(labels, LONG["y"])).drop(columns="y"))
    assert list(frame) == [
        *("x", "gdp", "pib_reel", "v_10y_yield", "lambda_", "log_", "a_b", "a_b_2"),
        "ВВП",
    ]
    assert frame.attrs["labels"]["gdp"] == "GDP (US$)"
    for name in frame.columns[1:]:
        assert pc.LSDV.from_formula(f"x ~ {name}", frame, gaps="allow").names[1] == name


def test_names_can_be_chosen():
    frame = LONG.rename(columns={"y": "GDP (US$)", "x": "a b"})
    assert_clean(read(frame, names={"GDP (US$)": "y", "a_b": "x"}))


def test_aggregates():
    groups = ["World", "Euro area (19 countries)", "EU27_2020", "High income", "Asia"]
    countries = ["South Africa", "Central African Republic", "American Samoa", "EUR"]
    wide = pd.DataFrame({"country": groups + countries, 2000: 1.0, 2001: 2.0})
    assert read(wide).attrs["aggregates"] == groups
    assert "aggregates='drop'" in notes(read(wide))
    assert list(read(wide, aggregates="drop").index.levels[0]) == sorted(countries)
    assert read(wide[:5], aggregates="drop").index.levshape == (5, 2)


@pytest.mark.parametrize(
    ("encoding", "units"),
    [
        ("cp1251", ["Москва", "Санкт-Петербург", "Новосибирская область"]),
        ("cp1250", ["Łódzkie", "Śląskie", "Małopolskie", "Dolnośląskie"]),
        ("cp932", ["北海道", "青森県", "東京都", "さいたま市"]),
        ("cp1252", ["Thüringen", "Île-de-France", "Åland", "Curaçao"]),
    ],
)
def test_encodings(encoding, units):
    content = csv(pd.DataFrame({"region": units, 2000: 1, 2001: 2})).encode(encoding)
    for given in (None, encoding):
        assert set(read(content, encoding=given).index.levels[0]) == set(units)


def test_several_sheets_or_files():
    book = workbook({"A": LONG, "B": LONG.assign(y=1.0)})
    assert_clean(following(book, "sheet"))
    assert read(book, sheet=1)["y"].eq(1).all()
    assert_clean(following(archive({"a.csv": csv(), "b.csv": "b"}), "member"))


def test_stata_keeps_a_labelled_dummy_as_numbers():
    crisis = pd.Categorical(np.where(LONG["year"] > 1995, "yes", "no"))
    frame = read(saved("to_stata", LONG.assign(crisis=crisis), write_index=False))
    assert_clean(frame, CLEAN.assign(crisis=(LONG["year"] > 1995).to_numpy(float)))


def test_header_line_and_separator():
    content = "a:b:c:d\n" + csv(sep=":")
    assert_clean(read(content, sep=":", header_line=2))


@pytest.mark.parametrize(
    ("content", "keywords", "cause"),
    [
        ("", {}, "empty"),
        ("country,year,y\n", {}, "no rows"),
        (csv(header=False), {}, "no header"),
        (csv(LONG[["y"]]), {}, "single column"),
        (csv(LONG[["y", "x"]]), {}, "no periods"),
        (csv(LONG[["year", "y"]]), {}, "no units"),
        (csv().replace("España", "Korea, Rep.", 1), {}, "Line 14 has 5 cells"),
        (csv().replace("España", '"España', 1), {}, "line 14 is never closed"),
        (csv().replace("España", "", 1), {}, "'country' is blank .* 14"),
        (csv() + ",,1.5,\n", {}, "'country' is blank .* 62"),
        (csv().replace(",x", ",y", 1), {}, "More than one column is called 'y'"),
        (csv().replace("1995", "1995Q1", 1), {}, "1995Q1"),
        (column("0.5", "0,5"), {}, "mixes decimal"),
        (column("0.5", "1"), {"decimal": ","}, "Leave `decimal` out"),
        (b"\x89PNG\r\n\x1a\n\0\0", {}, "not a CSV"),
        ("<!DOCTYPE html><p>Sign in", {}, "web page"),
        (gzip.compress(csv().encode())[:-20], {}, "Cannot unpack"),
        (archive({"[Content_Types].xml": ""}), {}, "damaged"),
        (b"<stata_dta>cut", {}, "damaged"),
        (csv(), {"entity": "contry"}, "Did you mean 'country'"),
        (csv(), {"time": "yeer"}, "Did you mean 'year'"),
        (csv(), {"entity": "year", "time": "year"}, "both"),
        (csv(), {"entity": LONG["country"]}, "name of a column"),
        (csv(), {"sheet": "A"}, "does not apply"),
        (csv(), {"encoding": "utf-9"}, "no encoding"),
        (csv(), {"encoding": "ascii"}, "not in 'ascii'"),
        (csv(), {"decimal": ";"}, "decimal must be"),
        (csv(), {"sep": ";;"}, "one character"),
        (csv(), {"header_line": 0}, "1 or more"),
        (csv(), {"max_megabytes": 0}, "positive"),
        (csv(), {"names": {"z": "w"}}, "the variables are 'y', 'x'"),
        (csv(), {"names": {"y": "x"}}, "two columns"),
        (csv(), {"names": {"y": "a b"}}, "'a_b'"),
        (pd.DataFrame({"country;year;y": ["A;2000;1"]}), {}, "path of the file"),
        (3, {}, "not int"),
        (pd.DataFrame(), {}, "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals(content, keywords, cause):
    assert re.search(cause, refusal(content, **keywords))


def test_paths(tmp_path):
    (tmp_path / "panel.csv").write_text(csv(), "utf-8")
    for path, cause in [
        (tmp_path / "panle.csv", "Did you mean .*panel.csv"),
        (tmp_path, "folder"),
        ((tmp_path / "panel.csv").as_uri(), "downloads nothing"),
        (csv(), "StringIO"),
    ]:
        with pytest.raises(pc.DataError, match=cause):
            pc.read_panel(path)


@pytest.mark.parametrize(
    "pack",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: archive({"a.csv": text}),
        lambda text: archive({"[Content_Types].xml": text}),
        lambda text: saved("to_parquet", pd.DataFrame({"y": np.zeros(len(text))})),
    ],
)
def test_the_limit_is_on_the_unpacked_size(pack):
    assert "limit of 0.05 MB" in refusal(
        pack(csv() + "\n" * 60_000), max_megabytes=0.05
    )


def test_the_limit_can_be_raised(tmp_path):
    content = archive({"a.csv": csv() + "\n" * 60_000})
    assert_clean(following(content, "max_megabytes", max_megabytes=0.05))


def test_a_small_file_cannot_unfold_into_a_huge_table():
    rows = (f"u{n // 2},{2000 + n % 2},v{n},1" for n in range(1000))
    content = "\n".join(["country,year,indicator,value", *rows])
    assert "1,000 rows and 1,000 columns" in refusal(content, max_megabytes=0.05)


def test_without_the_extra(monkeypatch):
    book, parquet = workbook({"Data": LONG}), saved("to_parquet")
    for module in ("openpyxl", "pyarrow.parquet", "xlrd", "charset_normalizer"):
        monkeypatch.setitem(sys.modules, module, None)
    assert_clean(read(csv().encode("cp1252")))
    assert "pip install openpyxl" in refusal(book)
    assert "pip install pyarrow" in refusal(parquet)
    assert "pip install xlrd" in refusal(b"\xd0\xcf\x11\xe0")


@pytest.mark.thorough
def test_plain_files_need_no_optional_package():
    optional = ["openpyxl", "xlrd", "charset_normalizer", "polars", "pyarrow"]
    code = (
        f"import io, sys; sys.modules.update(dict.fromkeys({optional}));"
        "import panelcoint as pc;"
        "pc.read_panel(io.StringIO('id,1990,1991\\nA,1,2\\nB,3,4'))"
    )
    assert b"2 units" in subprocess.check_output([sys.executable, "-c", code])
