"""A summary's conclusion, where no coefficient is an effect on its own."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.polynomial import polynomial

from panelcoint.numerics.batch import Floats
from panelcoint.panel.derived import Derived
from panelcoint.postestimation.curves.slope import moderators, slope_weights
from panelcoint.report.cells import format_number


def effect_in_words(
    derived: Derived, typical: Floats, params: Floats, names: Sequence[str]
) -> str:
    """Of the first variable that has derived terms.

    `typical` holds each regressor's first decile, mean and ninth decile, in rows.
    """
    y, *x = names
    for split in derived.asymmetries[:1]:
        rise, fall = params[list(split.rising)].sum(), params[list(split.falling)].sum()
        return (
            f"a rise of 1 in {split.name} goes with a long-run change of "
            f"{format_number(rise)} in {y}, and a fall of 1 with a change of "
            f"{format_number(-fall)}. test_symmetry({split.name!r}) compares the two."
        )
    of = next(j for j in derived.bases.tolist() if moderators(derived, j))
    along = moderators(derived, of)[0]
    points, weights = typical[::2, along], slope_weights(derived, of, along, typical[1])
    first, ninth = map(format_number, polynomial.polyval(points, weights @ params))
    low, high = map(format_number, points)
    own = derived.names[of]
    return (
        f"the long-run effect of {x[of]} on {y} runs from {first} where {x[along]} is "
        f"{low}, its first decile, to {ninth} at {high}, its ninth. See "
        + f"turning_point({own!r}) and " * (along == of)
        + f"marginal_effect({own!r})."
    )
