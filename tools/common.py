"""What the studies and benchmarks share."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tools.designs import as_frame


def replicate(function, count):
    """function(0), function(1), ... on all cores."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, range(count), chunksize=10))


def print_row(cells, header=False):
    """One row of a Markdown table."""
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    if header:
        print("|---" * len(cells) + "|", flush=True)


def blank_model(cls, n_units, n_periods, n_variables=2, **options):
    """A model of the right shape, whose method can then be run on other panels."""
    levels = np.random.default_rng(0).standard_normal((n_units, n_periods, n_variables))
    data = as_frame(levels.cumsum(axis=1))
    return cls(
        data["y"], data.drop(columns="y") if n_variables > 1 else None, **options
    )


def plain_null_draws(cls, n_units, n_periods, draws, n_variables=2, **options):
    """A test's statistics on its plain null."""
    model = blank_model(cls, n_units, n_periods, n_variables, **options)
    return model.fit(inference="simulated", reps=draws, progress=False).null_draws


def asymptotic_pvalues(model, sample, panels, seed=0):
    """On many panels; `sample(rng, count)` gives (variable, time, count, unit)."""
    method, layout = model._method(), model._layout
    rng, size = np.random.default_rng(seed), max(60_000 // layout.nobs.sum(), 1)
    parts = []
    for done in range(0, panels, size):
        pieces = method.pieces(sample(rng, min(size, panels - done)), layout)
        parts.append({k: s.stat for k, s in method.statistics(pieces).items()})
    stats = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return {key: model._law(key).pvalues(values) for key, values in stats.items()}
