"""Running models on blocks of simulated panels, without a DataFrame for each."""

from __future__ import annotations

import itertools
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from panelcoint.errors import DataError, OptionError
from panelcoint.estimators.covariance import Intervals
from panelcoint.inference.bootstrap.cointegration_null import CointegrationNull
from panelcoint.inference.bootstrap.draws import bootstrap, simulate
from panelcoint.inference.bootstrap.nulls import Integrated
from panelcoint.inference.laws.distributions import Empirical
from panelcoint.inference.method import CHUNK_VALUES, Calculation, Together
from panelcoint.inference.parallel.runner import Block
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals
from panelcoint.simulation.design import Design
from panelcoint.simulation.spec import Spec

#: Named (panel, statistic or coefficient) arrays.
Outcome = dict[str, Floats]


@dataclass(frozen=True)
class Cell:
    """One model on one design."""

    spec: Spec
    model: Any
    variables: list[int]
    keys: list[Any]  # of the statistics, or the names of the coefficients
    simulated: dict[Any, Floats]  # null draws that serve every panel

    @classmethod
    def plan(cls, spec: Spec, design: Design, seed: Any) -> Cell:
        model = spec.build(design)
        variables = [design.names.index(name) for name in model.names]
        if spec.is_estimator:
            intervals = Intervals(
                model, model._sample[0], model._estimate(), spec.resampling(0)
            )
            if _cov_type(spec, model) == "cluster":
                intervals.cluster()  # refuses too few units
            return cls(spec, model, variables, model._param_names(), {})
        keys = model.fit(inference="asymptotic", reps=1)._record.keys
        if spec.fit["inference"] == "asymptotic" and not model._law_holds():
            raise OptionError(
                "No asymptotic law is tabulated for these breaks. Use "
                "inference='simulated'."
            )
        cell, (sample, layout) = cls(spec, model, variables, keys, {}), model._sample
        if spec.fit["inference"] == "simulated":
            for null, method, own, _ in cell.experiments():
                calculation = Calculation(method.stats, layout, model._draw_adjustment)
                draws = simulate(
                    calculation, null, len(sample), spec.resampling(seed)
                ).values
                cell.simulated.update(zip(own, draws.T, strict=True))
        return cell

    @cached_property
    def method(self) -> Any:
        return self.model._method()

    def experiments(self) -> list[tuple[Any, Any, list[Any], bool]]:
        """Each null model, its method and keys, and whether it is recentred."""
        every = [
            (e.null, e.method, e.keys or self.keys, e.recentring != "none")
            for e in self.model._experiments(self.method)
        ]
        ranks = self.spec.ranks
        return [
            e
            for e in every
            if ranks is None or not isinstance(e[2][0], tuple) or e[2][0][1] in ranks
        ]

    def arrange(self, panels: Floats) -> tuple[Floats, Layout]:
        return self.model._arrange(self.model._adjustment(panels[self.variables]))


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
        tests = {
            name: cell
            for name, cell in self.cells.items()
            if not cell.spec.is_estimator
        }
        with np.errstate(all="ignore"):
            outcomes = {
                name: _test(cell, panels)
                if name in tests
                else _estimate(cell, panels, seeds)
                for name, cell in self.cells.items()
            }
            _bootstrap_tests(tests, outcomes, panels, seeds)
        return outcomes


def _parts(sample: Floats) -> list[Floats]:
    return np.array_split(
        sample, min(max(sample[0].size // CHUNK_VALUES, 1), sample.shape[2]), axis=2
    )


def _test(cell: Cell, panels: Floats) -> Outcome:
    (sample, layout), method = cell.arrange(panels), cell.method
    stat = np.vstack(
        [method.stats(np.ascontiguousarray(p), layout) for p in _parts(sample)]
    )
    laws = [cell.model._asymptotic_law(key) for key in cell.keys]
    asymptotic = np.column_stack(
        [law.pvalues(s) for law, s in zip(laws, stat.T, strict=True)]
    )
    outcome = {
        "stat": stat,
        "pvalue_asymptotic": asymptotic,
        "pvalue": asymptotic.copy(),
    }
    if cell.spec.fit["inference"] != "asymptotic":
        outcome["pvalue"][:] = np.nan
    for row in range(len(stat)) if cell.simulated else ():
        _set_pvalues(cell, outcome, row, cell.simulated)
    return outcome


def _set_pvalues(
    cell: Cell, outcome: Outcome, row: int, draws: dict[Any, Floats]
) -> None:
    keys = [key for key in cell.keys if key in draws]
    if not keys:
        return
    columns = [cell.keys.index(key) for key in keys]
    stats, drawn = cell.method.calibrate(
        outcome["stat"][row, columns], np.column_stack([draws[key] for key in keys])
    )
    outcome["stat"][row, columns] = stats
    for key, column, stat, own in zip(keys, columns, stats, drawn.T, strict=True):
        if np.isfinite(stat):
            law = Empirical(cell.model._law(key).side, own)
            outcome["pvalue"][row, column] = law.pvalue(stat)


def _bootstrap_tests(
    cells: dict[str, Cell], outcomes: dict[str, Outcome], panels: Floats, seeds: Any
) -> None:
    """Tests with the same null would draw the same samples, so they share them."""
    groups = defaultdict(list)
    for name, cell in cells.items():
        for null, method, keys, recentred in (
            cell.experiments() if cell.spec.fit["inference"] == "bootstrap" else ()
        ):
            alike = (
                *cell.variables,
                cell.model._adjustment.time_effects,
                # The draws lose the breaks as the data do.
                name if cell.model._has_breaks else "",
                *cell.spec.fit.values(),
            )
            is_common = isinstance(null, Integrated) or (
                isinstance(null, CointegrationNull) and null.rank == 0
            )
            groups[(null, *alike) if is_common else (name, keys[0])].append(
                (name, null, method, keys, recentred)
            )
    for members in groups.values():
        first, null, recentred = cells[members[0][0]], members[0][1], members[0][4]
        sample, layout = first.arrange(panels)
        together = Together([member[2] for member in members])
        calculation = Calculation(together, layout, first.model._draw_adjustment)
        for row, seed in enumerate(seeds):
            if not np.isfinite(one := sample[:, :, row : row + 1]).all():
                continue
            how = first.spec.resampling(seed)
            draws = bootstrap(calculation, null, one, how, recentred)
            places = itertools.count()
            for name, _, _, keys, _ in members:
                cell = cells[name]
                own = {
                    key: draws.column(next(places), cell.model._law(key))
                    for key in keys
                }
                _set_pvalues(cell, outcomes[name], row, own)


def _cov_type(spec: Spec, model: Any) -> str:
    chosen = spec.fit["cov_type"]
    return model._default_cov_type() if chosen == "auto" else chosen


def _estimate(cell: Cell, panels: Floats, seeds: Any) -> Outcome:
    model, (sample, layout) = cell.model, cell.arrange(panels)
    estimator = model._averaged(model._estimator())
    cov_type = _cov_type(cell.spec, model)
    if cov_type in ("mse", "bootstrap"):
        params, variance = np.full((2, len(seeds), len(cell.keys)), np.nan)
        for row, seed in enumerate(seeds):
            one = np.ascontiguousarray(sample[:, :, row : row + 1])
            fit = estimator.estimate(one, layout)
            if not (np.isfinite(fit.params).all() and np.all(fit.converged)):
                continue
            intervals = Intervals(model, one, fit, cell.spec.resampling(seed))
            with suppress(DataError):  # it counts as a failure
                found = intervals.of_type(cell.spec.fit["cov_type"])
                params[row] = fit.params[0] - found.subtracted
                variance[row] = diagonals(found.cov)
    else:
        fits = [
            estimator.estimate(np.ascontiguousarray(p), layout) for p in _parts(sample)
        ]
        params = np.vstack(
            [np.where(np.reshape(f.converged, (-1, 1)), f.params, np.nan) for f in fits]
        )
        variance = np.vstack([diagonals(getattr(f, f"{cov_type}_cov")) for f in fits])
    return {"params": params, "bse": np.sqrt(variance)}


def description(cell: Cell, design: Design) -> dict[str, Any]:
    """What the results need to know of a cell, as plain values."""
    model, whole = cell.model, cell.variables == list(range(len(design.names)))
    if not cell.spec.is_estimator:
        rank = design.stacked_rank if model.is_stacked else design.true_rank
        return {
            "keys": cell.keys,
            "sides": [model._law(key).side for key in cell.keys],
            "inference": cell.spec.fit["inference"],
            "true_rank": rank if whole else None,
            "last_rank": model.fit(inference="asymptotic", reps=1)._record.extras.get(
                "last_rank"
            ),
        }
    vectors, rank = design.vectors, model._estimator().n_relations
    known = (
        whole
        and not model.is_stacked
        and vectors is not None
        and vectors.shape[1] == rank
    )
    cov_type = _cov_type(cell.spec, model)
    return {
        "keys": cell.keys,
        "cov_type": cov_type,
        "df": design.n_units - 1 if cov_type == "cluster" else None,
        "vectors": np.asarray(vectors).tolist() if known else None,
    }
