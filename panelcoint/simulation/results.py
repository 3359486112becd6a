"""Tidy tables from a Monte Carlo study."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from panelcoint.errors import OptionError, counted, held_warnings, require_memory, warn
from panelcoint.inference.bootstrap.nulls.levels import triangular_basis
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.series.vecm import normalise
from panelcoint.numerics.spaces import gaps
from panelcoint.options import checks as check
from panelcoint.simulation import plots
from panelcoint.simulation.checkpoint import Blocks, Study
from panelcoint.storage import encoding
from panelcoint.storage.files import Saved

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Cell(NamedTuple):
    """All the replications of one model on one design."""

    labels: dict[str, Any]  # the design's fields, and the model
    info: dict[str, Any]  # the cell's description in the study
    arrays: dict[str, Floats]

    @property
    def failed(self) -> Any:
        """For each replication, whether its calculation broke down."""
        own = ("stat",) if "stat" in self.arrays else ("params", "bse")
        return ~np.isfinite(sum(self.arrays[name] for name in own)).all(axis=1)

    def successful(self, name: str) -> Floats:
        """One of the arrays, without the replications that failed."""
        return self.arrays[name][~self.failed]

    def row(self, **columns: Any) -> dict[str, Any]:
        """A row of a table: the labels, these columns, and the number of failures."""
        return {**self.labels, **columns, "failed": self.failed.sum()}

    @property
    def keys(self) -> list[dict[str, Any]]:
        """The columns that name each statistic. Only a rank test has null ranks."""
        pairs = (k if isinstance(k, list) else (k, None) for k in self.info["keys"])
        return [{"key": key, "null_rank": rank} for key, rank in pairs]

    def pvalues(self) -> dict[str, Floats]:
        """The asymptotic p-values, and those of the model's own kind of inference."""
        both = {"asymptotic": "pvalue_asymptotic", self.info["inference"]: "pvalue"}
        return {inference: self.successful(name) for inference, name in both.items()}

    def gaps(self) -> Floats:
        """The distance of each estimated cointegrating space from the true one."""
        vectors = np.array(self.info["vectors"])
        rank = vectors.shape[1]
        estimated = triangular_basis(self.successful("params"), rank)[..., :rank]
        return gaps(estimated, vectors)

    def rejection_rows(self, alpha: float) -> Iterator[dict[str, Any]]:
        for inference, pvalues in self.pvalues().items():
            columns = zip(self.keys, self.info["sides"], pvalues.T, strict=True)
            for key, side, own in columns:
                if not np.isnan(own).all():
                    rate = _share(own <= alpha)
                    yield self.row(**key, side=side, inference=inference, **rate)

    def selection_rows(self, alpha: float) -> Iterator[dict[str, Any]]:
        """The selected rank is the first in the sequence that is not rejected."""
        keys, last = pd.DataFrame(self.keys).dropna(), self.info["last_rank"]
        for inference, pvalues in self.pvalues().items():
            for key, own in keys.groupby("key", sort=False):
                sequence = pvalues[:, own.index]
                if np.isnan(sequence).any():
                    continue  # some ranks were not tested
                ranks = np.array(
                    [*own["null_rank"], len(own) if last is None else last]
                )
                selected = ranks[(sequence <= alpha).cumprod(axis=1).sum(axis=1)]
                for rank in np.unique(ranks):
                    choice = {"key": key, "inference": inference, "selected": rank}
                    is_true = rank == self.info["true_rank"]
                    yield self.row(
                        **choice, is_true=is_true, **_share(selected == rank)
                    )

    @property
    def truth(self) -> dict[str, float]:
        """The true values of those coefficients that the design knows."""
        if vectors := self.info["vectors"]:
            return dict(zip(self.info["keys"], _slopes(vectors), strict=True))
        return self.info.get("slopes", {})

    def estimate_rows(self, alpha: float) -> Iterator[dict[str, Any]]:
        params, info, truth = self.successful("params"), self.info, self.truth
        width = stats.t.isf(alpha / 2, info["df"] or np.inf) * self.successful("bse")
        for j, term in enumerate(info["keys"] if len(params) else ()):
            own = params[:, j]
            columns = {"term": term, "cov_type": info["cov_type"], "mean": own.mean()}
            columns["sd"] = own.std(ddof=1) if len(own) > 1 else np.nan
            if term in truth:
                columns |= _accuracy(own, width[:, j], truth[term])
            yield self.row(**columns, replications=len(params))

    def draws_of(self, term: str) -> plots.Estimates:
        j = self.info["keys"].index(term)
        params, bse = (self.successful(name)[:, j] for name in ("params", "bse"))
        return plots.Estimates(self.labels, params, bse, self.truth.get(term))


class MonteCarloResults(Saved):
    """The results of `MonteCarlo.run` or `load_checkpoint`, as tidy tables.

    Tests have `rejections` and, if they select a rank, `hit_rates`. Estimators have
    `estimates` and `gaps`. `replications` has the numbers behind them all.

    Notes
    -----
    Each table starts with the designs' fields and the model's label. `se` columns are
    Monte Carlo standard errors: ``sqrt(p (1 - p) / n)`` for a rate p in n replications.
    Failed replications are left out of every figure, and counted in ``failed``.
    """

    def __init__(self, study: Study, blocks: Blocks) -> None:
        self._study, self._blocks = study, blocks

    def __getstate__(self) -> dict[str, Any]:
        return encoding.pack(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Version 0.1.0 pickled the attributes as they were.
        vars(self).update(state if "_study" in state else encoding.unpack(state))

    def _cells(self, field: str | None = None) -> Iterator[_Cell]:
        """Join the finished blocks of each cell, or of those that have this array."""
        for number, design in enumerate(self._study["designs"]):
            blocks = (self._blocks[number, first] for first in design["blocks"])
            finished = [block for block in blocks if block]
            for name, info in design["cells"].items() if finished else ():
                parts = [block[name] for block in finished]
                arrays = {k: np.vstack([part[k] for part in parts]) for k in parts[0]}
                if field is None or field in arrays:
                    yield _Cell({**design["fields"], "model": name}, info, arrays)

    def rejections(self, alpha: float = 0.05) -> pd.DataFrame:
        """How often each statistic rejects, by its inference and asymptotically."""
        alpha = check.level("alpha", alpha)
        rows = [r for cell in self._cells("stat") for r in cell.rejection_rows(alpha)]
        return self._table(rows, "rejections", "a test")

    def hit_rates(self, alpha: float = 0.05) -> pd.DataFrame:
        """How often each rank test selects each rank. `is_true` marks the hit rate."""
        alpha = check.level("alpha", alpha)
        rows = [r for cell in self._cells("stat") for r in cell.selection_rows(alpha)]
        return self._table(rows, "hit_rates", "a rank test, at every rank")

    def estimates(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each coefficient's mean and `sd` and, if it is known, bias and coverage."""
        alpha = check.level("alpha", alpha)
        rows = [r for cell in self._cells("params") for r in cell.estimate_rows(alpha)]
        return self._table(rows, "estimates", "an estimator")

    def gaps(self) -> pd.DataFrame:
        """The median gap between estimated cointegrating spaces and the true one."""
        rows = []
        for cell in self._cells("params"):
            if cell.info["vectors"] and len(found := cell.gaps()):
                # The rank of a median has a standard error of sqrt(n) / 2.
                reach = min(0.5 / np.sqrt(len(found)), 0.5)
                low, median, high = np.quantile(found, [0.5 - reach, 0.5, 0.5 + reach])
                se = (high - low) / 2
                rows.append(cell.row(median=median, se=se, replications=len(found)))
        need = "an estimator, and a design with known vectors"
        return self._table(rows, "gaps", need)

    def _table(self, rows: list[dict[str, Any]], name: str, need: str) -> pd.DataFrame:
        if not rows:
            message = (
                f"{name}() is empty: it needs results of {need}. Tests have "
                "rejections(), and estimators have estimates()."
            )
            warn([message, *self.problems()])
        return pd.DataFrame(rows)

    def replications(self) -> pd.DataFrame:
        """Every statistic and coefficient of every replication."""
        cells = list(self._cells())
        n_entries = sum(
            len(cell.failed) * len(cell.keys) * (len(cell.labels) + 6) for cell in cells
        )
        require_memory(
            2.0 * n_entries,  # the parts, and the whole
            "The table of every replication",
            "Use rejections() or estimates()",
        )
        frames = []
        for cell in cells:
            count = len(cell.failed)
            # Repeated here, or pandas would spread a field that is a list over rows.
            labels = {name: [value] * count for name, value in cell.labels.items()}
            for j, key in enumerate(cell.keys):
                values = {name: array[:, j] for name, array in cell.arrays.items()}
                number = {"replication": np.arange(count)}
                frames.append(pd.DataFrame(labels | key | number | values))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @property
    def failures(self) -> pd.DataFrame:
        """Where replications failed, or a model refused a whole design, and why."""
        total = self._study["identity"]["replications"]
        broke = {"reason": "The calculation broke down, or did not converge."}
        rows = [cell.row() | broke for cell in self._cells() if cell.failed.any()]
        rows += [
            {**design["fields"], "model": name, "failed": total, "reason": reason}
            for design in self._study["designs"]
            for name, reason in design["refused"].items()
        ]
        columns = None if rows else ["model", "failed", "reason"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def complete(self) -> bool:
        """False for a checkpoint of a study that has not finished."""
        return all(self._blocks.values())

    def problems(self) -> list[str]:
        """Sentences that warn of failed replications, or of an unfinished study."""
        failures = self.failures
        notes = [] if self.complete else ["The study has not finished."]
        if len(failures):
            notes.append(
                f"{counted(failures['failed'].sum(), 'replication')} failed; see "
                f"`failures`. For {failures['model'].iloc[0]}: "
                f"{failures['reason'].iloc[0]}"
            )
        return notes

    def __repr__(self) -> str:
        identity = self._study["identity"]
        text = (
            f"Monte Carlo study of {', '.join(identity['models'])}: "
            f"{counted(identity['replications'], 'panel')} from each of "
            f"{counted(len(identity['designs']), 'design')}.\n"
            "See rejections(), hit_rates(), estimates() and gaps()."
        )
        return "\n".join([text, *self.problems()])

    def plot_rejections(
        self,
        x: str | None = None,
        key: str | None = None,
        alpha: float = 0.05,
        *,
        ax: Axes | None = None,
    ) -> Any:
        """Size or power against a field of the designs. Returns the figure.

        Parameters
        ----------
        x : str, optional
            By default the field that takes the most values. Others get their own lines.
        key : str, optional
            By default each model's headline statistic; for a rank test, at its first
            rank.
        alpha : float
        ax : matplotlib Axes, optional
        """
        with held_warnings():  # the plot has an error for an empty table
            table = self.rejections(alpha)
        return plots.rejections(table, x, key, alpha, ax)

    def plot_estimates(self, term: str | None = None, *, ax: Axes | None = None) -> Any:
        """Boxes of the estimates, by design and estimator. Returns the figure.

        A box holds the middle half of the estimates, and its whiskers the middle 95%.

        Parameters
        ----------
        term : str, optional
            The coefficient; by default the first whose true value is known.
        ax : matplotlib Axes, optional
        """
        return plots.estimates(*self._draws_of(term), ax)

    def plot_t_ratios(self, term: str | None = None, *, ax: Axes | None = None) -> Any:
        """Densities of (estimate - truth) / standard error, against the normal law.

        It takes the arguments of `plot_estimates`, and returns the figure. If the
        design does not know the truth, the ratios test against zero.
        """
        return plots.t_ratios(*self._draws_of(term), ax)

    def plot_coverage(
        self,
        x: str | None = None,
        term: str | None = None,
        alpha: float = 0.05,
        *,
        ax: Axes | None = None,
    ) -> Any:
        """How often the intervals hold the true value. Returns the figure.

        `x` is as in `plot_rejections`, and `term` as in `plot_estimates`. The intervals
        have level 1 - `alpha`.
        """
        term, table = self._draws_of(term)[0], self.estimates(alpha)
        return plots.coverage(table[table["term"] == term], x, alpha, ax)

    def _draws_of(self, term: str | None) -> tuple[str, list[plots.Estimates]]:
        """The coefficient to plot, and its values in each cell that has it."""
        cells = [cell for cell in self._cells("params") if (~cell.failed).sum() > 1]
        if not cells:
            raise OptionError(
                "This plot needs an estimator, and several panels on which it worked. "
                "Tests have plot_rejections()."
            )
        terms = list(dict.fromkeys(key for cell in cells for key in cell.info["keys"]))
        known = (key for key in terms if any(key in cell.truth for cell in cells))
        chosen = next(known, terms[0]) if term is None else term
        chosen = check.choice("term", chosen, terms)
        return chosen, [c.draws_of(chosen) for c in cells if chosen in c.info["keys"]]

    def plot_gaps(self, *, ax: Axes | None = None) -> Any:
        """Densities of the log gaps, by estimator and design. Returns the figure."""
        cells = [cell for cell in self._cells("params") if cell.info["vectors"]]
        labels = pd.DataFrame(cell.labels for cell in cells)
        return plots.log_gaps(labels, [cell.gaps() for cell in cells], ax)


def _share(hits: Any) -> dict[str, Any]:
    """The share of true values, with its binomial standard error."""
    rate = hits.mean() if len(hits) else np.nan
    se = np.sqrt(rate * (1 - rate) / max(len(hits), 1))
    return {"rate": rate, "se": se, "replications": len(hits)}


def _slopes(vectors: list[list[float]]) -> Floats:
    """The long-run coefficients that cointegrating vectors imply, as in `params`."""
    rank = len(vectors[0])
    return -normalise(np.array(vectors), slice(rank))[rank:].T.ravel()


def _accuracy(estimates: Floats, half_widths: Floats, true: float) -> dict[str, Any]:
    """The bias and error of some estimates, and the coverage of their intervals."""
    error = estimates - true
    covered = _share(np.abs(error) <= half_widths)
    return {
        "true": true,
        "bias": error.mean(),
        "bias_se": error.std() / np.sqrt(len(error)),
        "rmse": np.sqrt(np.mean(error**2)),
        "coverage": covered["rate"],
        "coverage_se": covered["se"],
    }
