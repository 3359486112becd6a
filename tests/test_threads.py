"""The library on the user's own threads."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

import panelcoint as pc
from panelcoint.errors import one_warning, others_silenced, warn


def test_studies_that_overlap_keep_their_own_warnings_and_leave_the_filters():
    """The first to begin is the first to end, which `catch_warnings` cannot take."""
    began, other_began, ended = (threading.Event() for _ in range(3))

    def first():
        with one_warning():
            began.set()
            other_began.wait()
            warn(["first"])
        ended.set()

    def second():
        began.wait()
        with one_warning():
            other_began.set()
            ended.wait()
            warn(["second"])

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with ThreadPoolExecutor(2) as pool:
            for future in [pool.submit(first), pool.submit(second)]:
                future.result()
        warnings.warn("later", stacklevel=1)
    assert [str(one.message) for one in caught] == ["first", "second", "later"]


def test_silence_on_one_thread_swallows_no_warning_of_another():
    with pytest.warns(pc.PanelWarning, match="heard"), ThreadPoolExecutor(1) as pool:
        with others_silenced():
            future = pool.submit(warn, ["heard"])
            wait([future], 0.05)
        future.result()
