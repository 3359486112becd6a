"""A write that fails leaves the old file as it was."""

import os
import stat
import sys
from contextlib import contextmanager

import pytest

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Stress, load_checkpoint
from tests.models import Case
from tests.panels import KEYS

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


@contextmanager
def full_disk():
    """No file may grow past 100 bytes."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def study(replications=3):
    return MonteCarlo(pc.LSDV, Stress(5, 30), replications)


SAVERS = {
    "test": Case("Kao").fit,
    "estimator": Case("PanelVECM").fit,
    "report": lambda data: pc.analyze("y ~ x", data, **KEYS, reps=19),
    "study": lambda data: study().run(),
}


@pytest.mark.parametrize("name", SAVERS)
def test_a_failed_save_keeps_the_old_file(base, tmp_path, name):
    result, path = SAVERS[name](base), tmp_path / "saved.pickle"
    result.save(path)
    before = contents(tmp_path)
    with pytest.raises(OSError, match=r"saved\.pickle"), full_disk():
        result.save(path)
    assert contents(tmp_path) == before
    assert repr(pc.load(path)) == repr(result)


def test_a_checkpoint_goes_on_after_a_full_disk(tmp_path):
    designs = [Stress(5, 30), Stress(6, 30)]
    whole = MonteCarlo(pc.LSDV, designs, 3).run(checkpoint=tmp_path)
    for block in ("block-1-0.npz", "block-0-0.npz"):
        (tmp_path / block).unlink()
        before = contents(tmp_path)
        with pytest.raises(OSError, match="too large"), full_disk():
            MonteCarlo(pc.LSDV, designs, 3).run(checkpoint=tmp_path)
        assert contents(tmp_path) == before
    MonteCarlo(pc.LSDV, designs, 3).run(checkpoint=tmp_path)
    assert load_checkpoint(tmp_path).replications().equals(whole.replications())


def test_saving_keeps_links_and_permissions(base, tmp_path):
    result, path, link = Case("Kao").fit(base), tmp_path / "file", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    result.save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert repr(pc.load(path)) == repr(result)


def test_a_file_that_cannot_be_replaced_is_written_in_place(
    base, tmp_path, monkeypatch
):
    def refuse(source, target):
        raise PermissionError(13, "Permission denied")

    result, path = Case("Kao").fit(base), tmp_path / "file"
    path.touch()
    monkeypatch.setattr(os, "replace", refuse)
    result.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert repr(pc.load(path)) == repr(result)
