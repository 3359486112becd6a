"""When a coefficient is not the long-run effect of a rise in its regressor.

The data are examined as well as the names, since a square or a lag may have been
computed beforehand.
"""

from __future__ import annotations

import numpy as np

from panelcoint.errors import Note
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.panel.panel import Panel

# So many rows, spread over the panel, are enough to see an exact relation.
ROWS = 300
LONGEST_LAG = 4
# An exact relation leaves only rounding, which may be that of single precision.
EXACT = 1e-5


def caveat(panel: Panel) -> str:
    """Why the coefficients cannot be read one by one as long-run effects, if so."""
    names, values = panel.names, panel.values
    if any(name.startswith("diff(") for name in names[:2]):
        changes = next(name for name in names if name.startswith("diff("))
        return (
            f"{changes} is a change, so this is no long-run relation between levels. "
            "PanelARDL, with the formula in levels, gives the long and the short run."
        )
    step = panel.row_positions()[1]
    rows = np.flatnonzero(step >= min(LONGEST_LAG, step.max() // 2))
    rows = rows[:: max(len(rows) // ROWS, 1)]
    pairs = [(i, j) for i in range(len(names)) for j in range(1, len(names)) if i != j]
    for i, j in pairs:
        if _is_from_the_past(values[j], values[i], rows, int(step[rows].min())):
            return (
                f"{names[j]} repeats the past of {names[i]}, so the coefficients are "
                "not long-run effects. PanelARDL, with the formula in levels and "
                "without lags, gives those."
            )
    if panel.derived and panel.derived.splits_a_factor:
        return (
            "A variable is split into rises and falls, and is in a power or a product "
            "too. So no coefficient is a long-run effect on its own. Compare scenarios "
            "with predict()."
        )
    # Plain powers and products are understood, so only their bases are examined.
    kept = [0, *(1 + panel.derived.bases)] if panel.derived else [*range(len(names))]
    sample, names = values[:, rows][kept], tuple(names[j] for j in kept)
    for i, j in (pair for pair in pairs if max(pair) < len(names)):
        if i and (names[i] in names[j].split(":") or _is_function_of(sample, j, i)):
            return (
                f"{names[j]} moves with {names[i]}, so the long-run effect of "
                f"{names[i]} depends on more than one coefficient. Compare scenarios "
                "with predict()."
            )
    return ""


def _is_from_the_past(term: Floats, series: Floats, rows: Ints, most: int) -> bool:
    """Whether the term is a lag of the series, or the level whose changes it holds."""
    tolerance = EXACT * term[rows].std()

    def is_zero(gaps: Floats) -> bool:
        return bool(np.abs(gaps).max() <= tolerance)

    is_lag = (is_zero(term[rows] - series[rows - lag]) for lag in range(1, most + 1))
    return any(is_lag) or is_zero(term[rows] - term[rows - 1] - series[rows - 1])


def _is_function_of(sample: Floats, j: int, i: int) -> bool:
    """Whether regressor j is a power or a logarithm of regressor i, or a product."""
    term, x = sample[j], sample[i]
    if np.any(term) and np.all((term == 0) | (term == x)):  # a product with a dummy
        return True
    centred = x - x.mean()
    others = [z for k, z in enumerate(sample) if k not in (0, i, j)]
    columns = [centred**power for power in range(4)]
    columns += [*others, *(centred * z for z in others)]
    columns += [np.log(x), np.sqrt(x), 1 / x] if x.min() > 0 else []
    if len(term) < 2 * len(columns):
        return False
    design = np.column_stack([c / (np.abs(c).max() or 1) for c in columns])
    resid = term - design @ np.linalg.lstsq(design, term, rcond=None)[0]
    return bool(resid.std() <= EXACT * term.std())


def dummy_notes(panel: Panel) -> list[str]:
    """Warn of each regressor with two values, which would pass for a random walk."""
    return [
        Note(
            f"{name} looks like a dummy, but in the formula it counts as a random "
            "walk. Take it out, and name it as a column of the data in "
            f"deterministic=[{name if name.isidentifier() else 'dummy'!r}].",
            "dummy",
        )
        for name, x in zip(panel.names[1:], panel.values[1:], strict=True)
        if len(np.unique(x[:8])) <= 2 and len(np.unique(x)) == 2
    ]
