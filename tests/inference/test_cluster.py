"""Studies and bootstraps on a Dask cluster of local processes."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Spec, Stress
from tests.models import Case, cases, numbers
from tests.panels import KEYS

pytestmark = pytest.mark.slow


@dataclass(frozen=True)
class Fatal(Stress):
    """The third block that a worker is given kills it, once."""

    def levels(self, rng, count):
        if folder := os.environ.get("FATAL_FOLDER"):
            marks = len(list(Path(folder).iterdir()))
            Path(folder, f"{os.getpid()}-{marks}").touch()
            if marks >= 2 and not Path(folder, "died").exists():
                Path(folder, "died").touch()
                os._exit(1)
        return super().levels(rng, count)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    scheduler = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(2, 1, processes=True, **options, **scheduler) as cluster,
        Client(cluster) as client,
    ):
        yield client


@cases()
def test_bootstrap_equals_the_serial_one(client, base, case):
    remote = case.resampled(base, 140, executor=client.get_executor())
    np.testing.assert_array_equal(numbers(remote), numbers(case.resampled(base, 140)))


@dataclass(frozen=True)
class KillsOnce:
    """Work that kills the first worker to be given its second block."""

    work: object
    mark: Path

    def __call__(self, block):
        if block.first and not self.mark.exists():
            self.mark.touch()
            os._exit(1)
        return self.work(block)


class Unlucky(Executor):
    def __init__(self, executor, mark):
        self.executor, self.mark = executor, mark

    def submit(self, work, block):
        return self.executor.submit(KillsOnce(work, self.mark), block)


def after_estimation(base, **keywords):
    """The draws of everything that is no model of its own, and of some that are."""
    dols, vecm = Case("PanelDOLS").fit(base), Case("PanelVECM").fit(base)
    tests = [
        dols.test_break(**keywords),
        dols.diagnostics(**keywords),
        vecm.test_causality("y", **keywords),
        Case("BanerjeeCarrion").model(base).fit(**keywords),
        pc.analyze("y ~ x", base, **KEYS, **keywords).joint,
    ]
    return [
        *(test.null_draws for test in tests),
        *vecm.mean_irf(3, **keywords).conf_int(),
    ]


def test_draws_equal_the_serial_ones_when_a_worker_dies(client, base, tmp_path):
    executor = Unlucky(client.get_executor(), tmp_path / "died")
    remote = after_estimation(base, reps=140, executor=executor)
    assert (tmp_path / "died").exists()
    for one, other in zip(remote, after_estimation(base, reps=140), strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_study_equals_the_serial_one_when_a_worker_dies(client, tmp_path):
    client.run(lambda: os.environ.update(FATAL_FOLDER=str(tmp_path)))
    study = MonteCarlo(
        [Spec(pc.Kao, inference="asymptotic"), Spec(pc.LSDV, cov_type="cluster")],
        Fatal(100, 100),
        200,
    )
    remote = study.run(executor=client.get_executor(), progress=False)
    assert (tmp_path / "died").exists()
    pd.testing.assert_frame_equal(
        remote.replications(), study.run().replications(), check_exact=True
    )
