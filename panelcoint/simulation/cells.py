"""Running models on blocks of simulated panels, without a DataFrame for each."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from panelcoint.base.estimation import Estimation
from panelcoint.base.procedure import Procedure
from panelcoint.errors import DataError, OptionError
from panelcoint.estimators.covariance import Intervals
from panelcoint.inference.experiments import Experiment, run_experiments
from panelcoint.inference.laws.distributions import Empirical
from panelcoint.inference.method import CHUNK_VALUES, Arrays
from panelcoint.inference.parallel.runner import Block
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import diagonals
from panelcoint.simulation.design import Design
from panelcoint.simulation.spec import Spec

#: Named (panel, statistic or coefficient) arrays.
Outcome = dict[str, Floats]


@dataclass(frozen=True)
class Cell:
    """One model on one design."""

    spec: Spec
    model: Any  # on one sample of the design, which gives the shape
    variables: list[int]
    simulated: dict[Any, Floats]  # null draws that serve every panel

    @classmethod
    def plan(cls, spec: Spec, design: Design, seed: Any) -> Cell:
        """It refuses what would fail on every panel."""
        model = spec.build(design)
        cell = cls(spec, model, [design.names.index(name) for name in model.names], {})
        how = spec.resampling(seed)
        if spec.is_estimator:
            fit = cell.procedure
            intervals = Intervals(fit, fit.arrays, fit.estimate, how)
            if cell.cov_type == "cluster":
                intervals.cluster()
        elif spec.fit["inference"] == "simulated":
            test, experiments = cell.procedure, cell.experiments
            draws = run_experiments(experiments, test.arrays, "simulated", how)
            cell.simulated.update(test.by_key(experiments, draws))
        elif spec.fit["inference"] == "asymptotic":
            if not all(law.holds for law in cell.procedure.laws):
                raise OptionError(
                    "No asymptotic law is tabulated for these breaks. Use "
                    "inference='simulated'."
                )
        return cell

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker process makes the procedure again from the model."""
        return Cell, (self.spec, self.model, self.variables, self.simulated)

    @cached_property
    def procedure(self) -> Any:
        return self.model.procedure()

    @property
    def keys(self) -> list[Any]:
        """Of the statistics, or the names of the coefficients."""
        return self.procedure.names if self.spec.is_estimator else self.procedure.keys

    @property
    def cov_type(self) -> str:
        chosen = self.spec.fit["cov_type"]
        return self.procedure.default_cov_type if chosen == "auto" else chosen

    @property
    def experiments(self) -> list[Experiment]:
        """Of a rank test, only those at the ranks that were asked for."""
        ranks = self.spec.ranks
        return [
            e
            for e in self.procedure.keyed_experiments
            if ranks is None or isinstance(e.keys[0], str) or e.keys[0][1] in ranks
        ]

    def arrays(self, panels: Floats) -> Arrays:
        """What the method works on, for many of the design's panels."""
        usual = self.procedure.arrays
        adjusted = self.procedure.sample.adjustment(panels[self.variables])
        return replace(usual, values=usual.arrange(adjusted))


@dataclass(frozen=True)
class Work:
    """All the models of one design, as a function of a block."""

    design: Design
    cells: dict[str, Cell]

    def __call__(self, block: Block, n_panels: int | None = None) -> dict[str, Outcome]:
        """The outcomes on the block's panels, or on the first few."""
        rng = np.random.default_rng(block.seed)
        panels = self.design.panels(rng, block.size)[:, :, :n_panels]
        seeds = rng.integers(2**63, size=block.size)[:n_panels]
        outcomes, alike = {}, defaultdict(list)
        with np.errstate(all="ignore"):
            for name, cell in self.cells.items():
                if cell.spec.is_estimator:
                    outcomes[name] = _estimate(cell, cell.arrays(panels), seeds)
                    continue
                outcomes[name] = _test(cell, cell.arrays(panels))
                if cell.spec.fit["inference"] == "bootstrap":
                    alike[_what_is_resampled(name, cell)].append((cell, outcomes[name]))
            for members in alike.values():
                _bootstrap(members, panels, seeds)
        return outcomes


def _parts(arrays: Arrays) -> list[Arrays]:
    """A few replications at a time, to stay in the cache."""
    values = arrays.values
    count = min(max(values[0].size // CHUNK_VALUES, 1), values.shape[2])
    parts = map(np.ascontiguousarray, np.array_split(values, count, axis=2))
    return [replace(arrays, values=part) for part in parts]


def _replication(arrays: Arrays, row: int) -> Arrays:
    return replace(arrays, values=np.ascontiguousarray(arrays.values[:, :, [row]]))


def _test(cell: Cell, arrays: Arrays) -> Outcome:
    """The statistics, and the p-values that need no bootstrap."""
    test: Procedure = cell.procedure
    stat = np.vstack([part.apply(test.method.stats) for part in _parts(arrays)])
    pairs = zip(test.laws, stat.T, strict=True)
    asymptotic = np.column_stack([law.pvalues(own) for law, own in pairs])
    outcome = {
        "stat": stat,
        "pvalue_asymptotic": asymptotic,
        "pvalue": asymptotic.copy(),
    }
    if cell.spec.fit["inference"] != "asymptotic":
        outcome["pvalue"][:] = np.nan
    for row in range(len(stat)) if cell.simulated else ():
        _set_pvalues(test, outcome, row, cell.simulated)
    return outcome


def _set_pvalues(
    test: Procedure, outcome: Outcome, row: int, draws: dict[Any, Floats]
) -> None:
    columns = [j for j, key in enumerate(test.keys) if key in draws]
    if not columns:
        return
    stats, drawn = test.method.calibrate(
        outcome["stat"][row, columns],
        np.column_stack([draws[test.keys[j]] for j in columns]),
    )
    outcome["stat"][row, columns] = stats
    for j, stat, own in zip(columns, stats, drawn.T, strict=True):
        if np.isfinite(stat):
            side = test.laws[j].side_of_draws or test.laws[j].side
            outcome["pvalue"][row, j] = Empirical(side, own).pvalue(stat)


def _what_is_resampled(name: str, cell: Cell) -> Any:
    """Tests with the same arrays and the same way to draw can share their draws."""
    test: Procedure = cell.procedure
    if test.own_arrays or test.sample.is_stacked or test.sample.terms.breaks:
        return name
    effects = test.sample.time_effects, test.sample.terms.powers
    return (*cell.variables, *effects, *cell.spec.fit.values())


def _bootstrap(members: list[tuple[Cell, Outcome]], panels: Floats, seeds: Any) -> None:
    first = members[0][0]
    arrays = first.arrays(panels)
    experiments = [e for cell, _ in members for e in cell.experiments]
    for row, seed in enumerate(seeds):
        one, how = _replication(arrays, row), first.spec.resampling(seed)
        if not np.isfinite(one.values).all():
            continue
        draws = iter(run_experiments(experiments, one, "bootstrap", how))
        for cell, outcome in members:
            own = cell.procedure.by_key(
                cell.experiments, [next(draws) for _ in cell.experiments]
            )
            _set_pvalues(cell.procedure, outcome, row, own)


def _estimate(cell: Cell, arrays: Arrays, seeds: Any) -> Outcome:
    estimation: Estimation = cell.procedure
    estimate = estimation.estimator.estimate
    if cell.cov_type in ("kernel", "cluster"):
        fits = [part.apply(estimate) for part in _parts(arrays)]
        params = np.vstack(
            [np.where(np.reshape(f.converged, (-1, 1)), f.params, np.nan) for f in fits]
        )
        covs = (getattr(f, f"{cell.cov_type}_cov") for f in fits)
        return {"params": params, "bse": np.sqrt(np.vstack([*map(diagonals, covs)]))}
    params, variance = np.full((2, len(seeds), len(estimation.names)), np.nan)
    for row, seed in enumerate(seeds):
        one = _replication(arrays, row)
        fit = one.apply(estimate)
        if np.isfinite(fit.params).all() and np.all(fit.converged):
            intervals = Intervals(estimation, one, fit, cell.spec.resampling(seed))
            with suppress(DataError):  # it counts as a failure
                found = intervals.of_type(cell.spec.fit["cov_type"])
                params[row] = fit.params[0] - found.subtracted
                variance[row] = diagonals(found.cov)
    return {"params": params, "bse": np.sqrt(variance)}


def description(cell: Cell, design: Design) -> dict[str, Any]:
    """What the results need to know of a cell, as plain values."""
    model, procedure = cell.model, cell.procedure
    is_whole = cell.variables == list(range(len(design.names)))
    if not cell.spec.is_estimator:
        rank = design.stacked_rank if model.is_stacked else design.true_rank
        record = model.fit(inference="asymptotic", reps=1).record
        return {
            "keys": procedure.keys,
            "sides": [law.side for law in procedure.laws],
            "inference": cell.spec.fit["inference"],
            "true_rank": rank if is_whole else None,
            "last_rank": getattr(record, "last_rank", None),
        }
    vectors, rank = design.vectors, procedure.estimator.n_relations
    is_known = vectors is not None and vectors.shape[1] == rank
    is_known = is_known and is_whole and not model.is_stacked
    return {
        "keys": procedure.names,
        "cov_type": cell.cov_type,
        "df": design.n_units - 1 if cell.cov_type == "cluster" else None,
        "vectors": np.asarray(vectors).tolist() if is_known else None,
    }
