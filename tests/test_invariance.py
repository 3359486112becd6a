"""Seeded properties of every model."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.models import CASES, ONE_OF_EACH, assert_same, cases, numbers, public_models
from tests.panels import unbalance, walks

SEEDS = st.integers(0, 10**6)
FEW = settings(max_examples=4)


def panel(case, seed):
    data = walks(5, 45, seed=seed, memory=0.3)
    return unbalance(data, 5, seed) if case.unbalanced and seed % 2 else data


def test_every_public_model_is_a_case():
    assert {case.name for case in CASES} == public_models()


@cases()
@FEW
@given(seed=SEEDS)
def test_row_order(case, seed):
    data = panel(case, seed)
    assert_same(
        case.numbers(data.sample(frac=1, random_state=seed)), case.numbers(data)
    )


@cases(
    lambda case: case.name != "StackedVECM", quick=ONE_OF_EACH
)  # its params are in the units' order
@FEW
@given(seed=SEEDS, names=st.permutations("ABCDE"))
def test_unit_order_leaves_even_the_bootstrap(case, seed, names):
    data = panel(case, seed)
    renamed = data.assign(id=data["id"].map(dict(zip("ABCDE", names, strict=True))))
    assert_same(numbers(case.resampled(renamed)), numbers(case.resampled(data)), 1e-7)


@cases(lambda case: case.name != "JuodisRank", quick=ONE_OF_EACH)
@FEW
@given(seed=SEEDS, powers=st.tuples(st.integers(-12, 12), st.integers(-12, 12)))
def test_rescaling_leaves_even_the_bootstrap(case, seed, powers):
    data = panel(case, seed)
    scaled = data.assign(
        y=data["y"] * 10.0 ** powers[0], x=data["x"] * 10.0 ** powers[1]
    )
    assert_same(numbers(case.resampled(scaled)), numbers(case.resampled(data)), 1e-7)


@cases(quick=ONE_OF_EACH)
@settings(max_examples=2)
@given(seed=SEEDS, n_jobs=st.sampled_from([2, 3, -1]))
def test_identical_for_any_n_jobs(case, seed, n_jobs):
    data = panel(case, seed)
    serial = case.resampled(data, 260, rng=seed)
    threaded = case.resampled(data, 260, rng=seed, n_jobs=n_jobs)
    np.testing.assert_array_equal(numbers(serial), numbers(threaded))


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


@pytest.mark.slow
@cases()
def test_identical_in_other_processes(case, processes):
    data = panel(case, 1)
    remote = case.resampled(data, 150, executor=processes)
    np.testing.assert_array_equal(numbers(remote), numbers(case.resampled(data, 150)))
