"""The test that rises and falls of a regressor have the same effect.

A statistic is the textbook Wald statistic. Its textbook variance is too small by the
factor that the draws behind the default standard errors show. So its law is chi-squared
times that factor.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from panelcoint.base.estimation import Estimation
from panelcoint.base.procedure import table_columns
from panelcoint.base.records import HypothesisRecord
from panelcoint.errors import OptionError, listing
from panelcoint.estimators.covariance import Intervals
from panelcoint.inference.bootstrap.draws import Drawn, Resampling
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.numerics.batch import Floats
from panelcoint.options import checks as check
from panelcoint.panel.derived import Asymmetry
from panelcoint.panel.names import own_name
from panelcoint.panel.panel import Panel
from panelcoint.postestimation.curves.slope import spellings
from panelcoint.report.settings import PValues
from panelcoint.report.wording import Report, Wording

SymmetryInference = Literal["bootstrap", "asymptotic"]


class Gap(NamedTuple):
    """The effect of a rise less that of a fall."""

    value: float
    textbook_variance: float
    squared_error: float  # from draws; without them, the textbook variance
    how: Drawn | None = None


def find_asymmetry(panel: Panel, name: Any) -> Asymmetry:
    """By the name of the variable, or of one of its partial sums."""
    if panel.derived and panel.derived.splits_a_factor:
        raise OptionError(
            "With a power or a product of a variable, the effect of its rises depends "
            "on where they start. Test the coefficients that you mean with wald_test."
        )
    splits = panel.derived.asymmetries if panel.derived else ()
    for split in splits:
        names = [split.name, *(panel.names[1 + j] for j in split.terms)]
        if any(own_name(own, names) in names for own in spellings(name)):
            return split
    if splits:
        known = listing((repr(split.name) for split in splits), len(splits))
        raise OptionError(f"{name!r} is not split into rises and falls. Name {known}.")
    raise OptionError(
        "The formula does not tell rises from falls. Fit one such as "
        f"'{panel.names[0]} ~ rise({name}) + fall({name})'."
    )


def contrast(split: Asymmetry, size: int) -> Floats:
    """The weights that turn so many coefficients into a rise's effect less a fall's."""
    terms = np.arange(size)
    return np.isin(terms, split.rising) - np.isin(terms, split.falling).astype(float)


def long_run_gap(fit: Estimation, split: Asymmetry, how: Resampling | None) -> Gap:
    weights, estimate = contrast(split, len(fit.names)), fit.estimate
    value = weights @ estimate.params[0]
    textbook = weights @ estimate.kernel_cov[0] @ weights
    if how is None:
        return Gap(value, textbook, textbook)
    found = Intervals(fit, fit.arrays, estimate, how).mse()
    return Gap(value, textbook, float(weights @ found.cov @ weights), found.how.drawn)


def symmetry_test(
    fit: Estimation,
    name: str,
    measures: Mapping[str, Callable[..., Gap]],
    inference: str,
    keywords: Mapping[str, Any],
) -> HypothesisRecord:
    """A row for each of the gaps that these functions measure and, if two, for both."""
    has_draws = check.choice("inference", inference, SymmetryInference) == "bootstrap"
    split, how = (
        find_asymmetry(fit.sample.panel, name),
        check.resampling_from(**keywords),
    )
    with np.errstate(all="ignore"):
        gaps = {
            key: measure(fit, split, how if has_draws else None)
            for key, measure in measures.items()
        }
    return _record(fit, split, gaps)


def _record(
    fit: Estimation, split: Asymmetry, gaps: dict[str, Gap]
) -> HypothesisRecord:
    raw, textbook, calibrated = np.array([gap[:3] for gap in gaps.values()]).T
    keys, dfs = list(gaps), np.ones(len(gaps))
    stat, calibrated_stat = raw**2 / textbook, raw**2 / calibrated
    if len(gaps) > 1:  # the two runs' estimates are independent in long series
        keys, dfs, raw = [*keys, "both"], np.append(dfs, 2), np.append(raw, stat.sum())
        stat, calibrated_stat = (np.append(s, s.sum()) for s in (stat, calibrated_stat))
    drawn = gaps["long_run"].how
    laws = published = [Law(RIGHT, "chi2", (int(df),)) for df in dfs]
    if drawn is not None:  # a multiple of chi-squared is a gamma variable
        factors = zip(dfs, stat / calibrated_stat, strict=True)
        laws = [Law(RIGHT, "gamma", (df / 2, 0, 2 * factor)) for df, factor in factors]
    pvalues, asymptotic = (
        np.array([law.pvalue(s) for law, s in zip(own, stat, strict=True)])
        for own in (laws, published)
    )
    wording = _wording(split.name, fit.sample.panel.names[0], raw[0] > 0)
    return HypothesisRecord(
        title=wording.title,
        wording=wording,
        how=PValues(drawn, "long series and", "the fitted model" * (len(gaps) > 1)),
        keys=keys,
        columns=table_columns(raw, stat, laws, pvalues, asymptotic),
        laws=laws,
        draws=None,
        inference="asymptotic" if drawn is None else "bootstrap",
        **fit.sample.record_fields(Report({}, fit.settings)),
    )


def _wording(x: str, y: str, is_positive: bool) -> Wording:
    return Wording(
        title=f"Test of symmetry in {x}",
        null=f"Rises and falls of {x} have, on average, the same effect.",
        alternative="They differ.",
        if_rejected=f"in the long run, rises of {x} appear to have a "
        f"{'higher' if is_positive else 'lower'} coefficient than falls",
        if_not_rejected=f"it finds no evidence that {y} follows rises and falls of {x} "
        "differently in the long run",
    )
