"""The command line."""

import configparser
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import panelcoint as pc
from panelcoint.__main__ import main
from tests.panels import cointegrated

DATA = cointegrated(n=6, t=30).round(4)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("f.csv", index=False, sep=";", decimal=",")


def test_a_file_to_a_report_and_a_page(capsys, monkeypatch):
    calls = []

    def to_html(report, path, *, source):
        calls.append((report, path, source))

    monkeypatch.setattr(pc.Analysis, "to_html", to_html, raising=False)
    line = 'f.csv --entity id "w ~ x" --names y=w --reps 19 --html out.html'
    assert main(shlex.split(line)) == 0
    [(report, path, source)] = calls
    assert path == "out.html" and str(report) in capsys.readouterr().out
    assert source == "data = pc.read_panel('f.csv', entity='id', names={'y': 'w'})"
    namespace = {"pc": pc}
    exec(source, namespace)
    assert str(pc.analyze("w ~ x", namespace["data"], reps=19)) == str(report)


def test_without_a_formula_it_shows_the_variables(capsys):
    assert main(["f.csv"]) == 0
    assert "Variables: y, x." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("g.csv y~x", "no file 'g.csv'"),
        ("f.csv y~z", "no column 'z'"),
        ("f.csv y~(x", "formula"),
        ("f.csv y~options", "no column 'options'"),
        ("f.csv y~x --entity idd", "--entity names 'idd'"),
        ("f.csv y~x --names y", "OLD=NEW"),
        ("f.csv y~x --reps 1", "19 or more"),
        ("f.csv y~z --html new.html", "no column 'z'"),
    ],
)
def test_an_error_is_one_message(line, cause, capsys):
    assert main(line.split()) == 1
    error = capsys.readouterr().err
    assert cause in error and error.count("panelcoint: ") == 1
    assert [path.name for path in Path().iterdir()] == ["f.csv"]


@pytest.mark.parametrize("page", ["f.csv", "./f.csv", "link", "nowhere/out.html", "."])
def test_the_page_is_checked_before_the_analysis(page, capsys, monkeypatch):
    before = Path("f.csv").read_bytes()
    Path("link").hardlink_to("f.csv")
    monkeypatch.setattr(pc, "analyze", lambda *_, **__: pytest.fail("too late"))
    assert main(["f.csv", "y ~ x", "--html", page]) == 1
    assert "--html" in capsys.readouterr().err
    assert Path("f.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("cell", "flag"), [("1,234", "--decimal"), ("-x-", "--na-values")]
)
def test_advice_is_given_as_flags_that_work(cell, flag, capsys):
    Path("f.csv").write_text(f"id;year;y\nA;2000;{cell}\nA;2001;5\nB;2000;6\nB;2001;7")
    assert main(["f.csv"]) == 1
    advice = re.search(rf'{flag}[ =](".*?"|[^\s.]+)', capsys.readouterr().err)[0]
    assert main(["f.csv", *shlex.split(advice)]) == 0


@pytest.mark.parametrize(
    ("line", "status"),
    [("--version", 0), ("--help", 0), ("--entity id", 2), ("f.csv y ~ x", 2)],
)
def test_usage(line, status, capsys):
    with pytest.raises(SystemExit) as caught:
        main(line.split())
    assert caught.value.code == status
    assert len(capsys.readouterr().err.splitlines()) == bool(status)


@pytest.mark.slow
def test_the_exit_status_reaches_the_shell():
    root = Path(pc.__file__).parents[1]
    command = [sys.executable, "-m", "panelcoint", "missing.csv", "y ~ x"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)


def test_the_console_command_is_declared():
    setup = configparser.ConfigParser()
    setup.read(Path(__file__).parents[2] / "setup.cfg", "utf-8")
    scripts = setup["options.entry_points"]["console_scripts"]
    assert scripts.strip() == f"panelcoint = {main.__module__}:{main.__name__}"
