"""What a fit must leave alone."""

import _thread
import random
import subprocess
import sys
import threading

import numpy as np
import pytest

from panelcoint.cointegration.pedroni import PedroniMethod
from tests.models import Case, cases


@cases()
def test_global_state_is_not_touched(case, base):
    def state():
        legacy = repr(np.random.get_state())  # noqa: NPY002
        return random.getstate(), legacy, np.geterr()

    before = state()
    case.resampled(base, rng=None)
    assert state() == before


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_the_work_and_the_workers(base, monkeypatch, n_jobs):
    calls, stats = [], PedroniMethod.stats

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 10:
            _thread.interrupt_main()
        return stats(*arguments)

    monkeypatch.setattr(PedroniMethod, "stats", interrupted)
    threads = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        Case("Pedroni").resampled(base, 1_000_000, n_jobs=n_jobs, progress=False)
    assert len(calls) < 100  # of about 10,000
    assert set(threading.enumerate()) <= threads


def test_import_loads_no_optional_package():
    optional = {"matplotlib", "tqdm", "dask"}
    code = f"import panelcoint, sys; print(*{optional} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).split() == []
