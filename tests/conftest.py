import gc
import os
import sys
import zlib

# Small matrices gain nothing from BLAS threads, and lose much on a busy machine.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import matplotlib
import pytest
from hypothesis import settings

from tests.panels import walks

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=10
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="fail a test that would be skipped"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test of all models is quick for a quarter of them, which differs by test."""
    for item in items:
        takes_model = "case" in getattr(item, "fixturenames", ())
        if takes_model and zlib.crc32(item.name.encode()) % 4:
            item.add_marker("thorough")


def pytest_collection_finish():
    gc.freeze()  # or every collection of garbage walks through all the tests


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Only the reference data, which cannot be installed, may be missing."""
    report = yield
    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and item.config.getoption("--no-skips"):
        reason = report.longrepr[2]
        if "PANELCOINT_REFERENCE_DIR" not in reason:
            report.outcome, report.longrepr = "failed", f"--no-skips: {reason}"
    return report


@pytest.fixture
def base():
    """Units A to E, 1990 to 2019, columns y and x."""
    return walks()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
