"""From a method's two functions to three kinds of p-value."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from panelcoint.base.hypothesis_results import HypothesisRecord, null_distributions
from panelcoint.base.influence import Dominance
from panelcoint.base.model import PanelModel
from panelcoint.errors import code_of, counted, warn
from panelcoint.inference.bootstrap.draws import Draws, Resampling, bootstrap, simulate
from panelcoint.inference.bootstrap.nulls import NullModel
from panelcoint.inference.laws.distributions import Law
from panelcoint.inference.method import Calculation, Method
from panelcoint.numerics.batch import Floats
from panelcoint.options import checks as check
from panelcoint.report.lines import Report, Wording

INFERENCE = ("bootstrap", "simulated", "asymptotic")

_NO_LAW = (
    "No asymptotic law is tabulated for a model with these breaks, so that p-value is "
    "blank. Compare a statistic with its own critical value, not with a textbook's."
)


class Experiment(NamedTuple):
    """A null model, and the statistics whose null it is: by default all."""

    null: NullModel
    method: Method[Any]
    keys: list[Any] | None = None  # of the method's statistics, in order
    panel: Floats | None = None  # to which the null is fitted, if not to the sample
    #: "once"; "fully" for t-ratios of estimates; or "none" for heavy-tailed statistics.
    recentring: str = "once"
    #: The bootstrap's draws, if they were made together with those of other tests.
    draws: Draws | None = None
    most_reps: int | None = None  # if it is no test, and needs fewer


@dataclass(frozen=True)
class Procedure:
    """A test, apart from the model that holds its data."""

    wording: Wording
    method: Method[Any]
    experiments: Iterable[Experiment]
    law: Callable[[Any], Law]
    report: Callable[[Any], Report]
    #: From a bootstrap's null model: the variables that share a trend, and a note.
    shared_trends: Callable[[NullModel], tuple[list[str], str]] = lambda null: ([], "")
    #: From the pieces, the statistics and their distributions: a unit that decides.
    dominance: Callable[..., Dominance] = lambda *found: Dominance()

    def run(
        self, model: PanelModel, inference: str, how: Resampling
    ) -> HypothesisRecord:
        check.choice("inference", inference, INFERENCE)
        with np.errstate(all="ignore"):
            pieces = self.method.pieces(*model._sample)
            model._require_finite(*pieces)
            statistics = self.method.statistics(pieces)
            raw, stat = np.array(list(statistics.values()))[..., 0].T
            model._require_finite(np.full(model._sample[1].n_units, stat.sum()))
            report = self.report(pieces._make(piece[..., 0, :] for piece in pieces))
        keys, laws = list(statistics), [self.law(key) for key in statistics]
        lacks_law = not all(law.holds for law in laws)
        if lacks_law:
            _without_unit_pvalues(report)
            inference = "simulated" if inference == "asymptotic" else inference
        drawn, how_made, null = self._draw(model, keys, inference, how)
        draws = np.column_stack([drawn.pop(key) for key in keys]) if drawn else None
        asymptotic = _pvalues(laws, stat)
        if draws is not None:
            stat, draws = self.method.calibrate(stat, draws)
            laws = [replace(law, side=law.side_of_draws or law.side) for law in laws]
        notes, extras = list(report.notes), {**report.extras, **drawn}
        if model.deterministic:
            in_levels = model.is_regression or model._needs().relations
            kind = "a step or a broken trend" if in_levels else "a broken trend"
            notes.append(
                f"The published moments make no allowance for {kind} in "
                "`deterministic`, so with one the asymptotic p-values do not hold."
            )
        if lacks_law:
            notes.append(_NO_LAW)
        if inference == "bootstrap":
            with np.errstate(all="ignore"):
                extras["shared_trends"], note = self.shared_trends(null)
            if extras["shared_trends"]:
                notes.append(note)
        nulls = null_distributions(laws, draws)
        with np.errstate(all="ignore"):
            dominance = self.dominance(
                pieces,
                dict(zip(keys, stat, strict=True)),
                dict(zip(keys, nulls, strict=True)),
            )
        pvalues = asymptotic if draws is None else _pvalues(nulls, stat)
        report.settings.append(("P-values", how_made))
        report.notes = [*dominance.notes, *notes, *_warn_of_failures(draws)]
        return HypothesisRecord(
            keys=keys,
            columns={
                "raw": raw,
                "stat": stat,
                "side": [law.side for law in laws],
                "pvalue": pvalues,
                "pvalue_asymptotic": asymptotic,
            },
            laws=[vars(law) for law in laws],
            draws=draws,
            inference=inference,
            extras=extras,
            dominant=dominance.units,
            **vars(report.wording or self.wording),
            **model._record_fields(report),
        )

    def _draw(
        self, model: PanelModel, keys: list[Any], inference: str, how: Resampling
    ) -> tuple[dict[Any, Floats], str, Any]:
        """Draws by key, how they were made, and the first null model as specified.

        The draws of a key that the table lacks are not recentred.
        """
        if inference == "asymptotic":
            if model._needs().short_panels:
                return {}, "asymptotic", None
            return {}, "asymptotic; these need long series and independent units", None
        (adjusted, layout), drawn, made = model._sample, {}, []
        for null, method, own_keys, panel, recentring, ready, most in self.experiments:
            own_how = replace(how, reps=min(how.reps, most or how.reps))
            calculation = Calculation(method.stats, layout, model._draw_adjustment)
            if ready is not None:
                draws = ready
            elif inference == "bootstrap":
                source = adjusted if panel is None else panel
                draws = bootstrap(
                    calculation, null, source, own_how, recentring != "none"
                )
                if recentring == "fully":
                    draws = draws.with_full_bias()
            else:
                draws = simulate(calculation, null, len(adjusted), own_how)
            if set(own_keys or keys) & set(keys):
                made.append(draws)
            for j, key in enumerate(own_keys or keys):
                if key in keys:
                    drawn[key] = draws.column(j, self.law(key))
                else:
                    drawn[key] = draws.plain[:, j]
        if len(made) == 1 and isinstance(keys[0], str):
            return drawn, made[0].description, made[0].null
        each = "each row's null" if isinstance(keys[0], str) else "each null rank"
        how_made = f"{made[-1].description.partition(';')[0]}; under {each}"
        return drawn, how_made, made[0].null


def _without_unit_pvalues(report: Report) -> None:
    """They come from tables too."""
    report.notes = [note for note in report.notes if code_of(note) != "unit pvalues"]
    for name, column in report.units.items():
        if name.startswith("pvalue") or name == "rank":
            report.units[name] = np.full(len(column), np.nan)


def _pvalues(distributions: Sequence[Any], stat: Floats) -> Floats:
    return np.array([d.pvalue(s) for d, s in zip(distributions, stat, strict=True)])


def _warn_of_failures(draws: Any) -> list[str]:
    failed = 0 if draws is None else int(np.isnan(draws).any(axis=1).sum())
    if not failed:
        return []
    message = (
        f"The calculation broke down in {counted(failed, 'draw')}, which count against "
        "rejection. The units are too short or too regular: use fewer lags, or "
        "inference='simulated'."
    )
    warn([message])
    return [message]
