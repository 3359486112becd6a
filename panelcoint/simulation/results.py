"""Tidy tables from a Monte Carlo study."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from panelcoint.errors import counted, held_warnings, require_memory, warn
from panelcoint.inference.bootstrap.nulls.levels import triangular_basis
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.series.vecm import normalise
from panelcoint.numerics.spaces import gaps
from panelcoint.options import checks as check
from panelcoint.simulation import plots
from panelcoint.storage import encoding
from panelcoint.storage.files import File, Saved, write_pickle

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Cell(NamedTuple):
    labels: dict[str, Any]  # the design's fields, and the model
    info: dict[str, Any]
    arrays: dict[str, Floats]

    @property
    def failed(self) -> Any:
        own = ("stat",) if "stat" in self.arrays else ("params", "bse")
        return ~np.isfinite(sum(self.arrays[name] for name in own)).all(axis=1)

    def sound(self, name: str) -> Floats:
        return self.arrays[name][~self.failed]

    @property
    def keys(self) -> list[dict[str, Any]]:
        pairs = (
            key if isinstance(key, list) else (key, None) for key in self.info["keys"]
        )
        return [{"key": key, "null_rank": rank} for key, rank in pairs]

    def pvalues(self) -> dict[str, Floats]:
        both = {"asymptotic": "pvalue_asymptotic", self.info["inference"]: "pvalue"}
        return {inference: self.sound(name) for inference, name in both.items()}

    def gaps(self) -> Floats:
        vectors = np.array(self.info["vectors"])
        rank = vectors.shape[1]
        return gaps(triangular_basis(self.sound("params"), rank)[..., :rank], vectors)


class MonteCarloResults(Saved):
    """What a study found.

    Each table starts with the designs' fields and the model's label. `se` columns are
    Monte Carlo standard errors. Failed replications are left out of every figure, and
    counted.
    """

    def __init__(
        self, study: dict[str, Any], blocks: dict[tuple[int, int], Any]
    ) -> None:
        self._study, self._blocks = study, blocks

    def save(self, fname: File) -> None:
        """Write a pickle, which `panelcoint.load` reads in this and later versions.

        Parameters
        ----------
        fname : path or binary file
            If saving fails, a file that was at this path stays as it was.
        """
        write_pickle(self, fname)

    def __getstate__(self) -> dict[str, Any]:
        return encoding.pack(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Version 0.1.0 pickled the attributes as they were.
        vars(self).update(state if "_study" in state else encoding.unpack(state))

    def _cells(self, field: str | None = None) -> Iterator[_Cell]:
        for number, design in enumerate(self._study["designs"]):
            found = [
                b for first in design["blocks"] if (b := self._blocks[number, first])
            ]
            for name, info in design["cells"].items() if found else ():
                arrays = {
                    k: np.vstack([block[name][k] for block in found])
                    for k in found[0][name]
                }
                if field is None or field in arrays:
                    yield _Cell({**design["fields"], "model": name}, info, arrays)

    def rejections(self, alpha: float = 0.05) -> pd.DataFrame:
        """How often each statistic rejects, by its inference and asymptotically."""
        alpha = check.level("alpha", alpha)
        rows = [
            {
                **cell.labels,
                **key,
                "side": side,
                "inference": inference,
                **_share(p <= alpha),
                "failed": cell.failed.sum(),
            }
            for cell in self._cells("stat")
            for inference, pvalues in cell.pvalues().items()
            for key, side, p in zip(
                cell.keys, cell.info["sides"], pvalues.T, strict=True
            )
            if not np.isnan(p).all()
        ]
        return self._table(rows, "rejections", "a test")

    def hit_rates(self, alpha: float = 0.05) -> pd.DataFrame:
        """How often each rank test selects each rank. `is_true` marks the hit rate."""
        alpha, rows = check.level("alpha", alpha), []
        for cell in self._cells("stat"):
            keys = pd.DataFrame(cell.keys).dropna()
            for (inference, pvalues), (key, own) in (
                (p, k)
                for p in cell.pvalues().items()
                for k in keys.groupby("key", sort=False)
            ):
                if np.isnan(pvalues[:, own.index]).any():
                    continue  # some ranks were not tested
                last = cell.info["last_rank"]
                ranks = np.array(
                    [*own["null_rank"], len(own) if last is None else last]
                )
                selected = ranks[
                    (pvalues[:, own.index] <= alpha).cumprod(axis=1).sum(axis=1)
                ]
                rows += [
                    {
                        **cell.labels,
                        "key": key,
                        "inference": inference,
                        "selected": rank,
                        "is_true": rank == cell.info["true_rank"],
                        **_share(selected == rank),
                        "failed": cell.failed.sum(),
                    }
                    for rank in np.unique(ranks)
                ]
        return self._table(rows, "hit_rates", "a rank test, at every rank")

    def estimates(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each coefficient's mean and, where the design knows it, bias and coverage."""
        alpha, rows = check.level("alpha", alpha), []
        for cell in self._cells("params"):
            params, bse, info = cell.sound("params"), cell.sound("bse"), cell.info
            width = stats.t.isf(alpha / 2, info["df"] or np.inf) * bse
            for j, term in enumerate(info["keys"] if len(params) else ()):
                row = {
                    "term": term,
                    "cov_type": info["cov_type"],
                    "mean": params[:, j].mean(),
                }
                if info["vectors"]:
                    rank = len(info["vectors"][0])
                    true = -normalise(np.array(info["vectors"]), slice(rank))[
                        rank:
                    ].T.ravel()[j]
                    error = params[:, j] - true
                    covered = _share(np.abs(error) <= width[:, j])
                    row |= {
                        "true": true,
                        "bias": error.mean(),
                        "bias_se": error.std() / np.sqrt(len(error)),
                        "rmse": np.sqrt(np.mean(error**2)),
                        "coverage": covered["rate"],
                        "coverage_se": covered["se"],
                    }
                rows.append(
                    {
                        **cell.labels,
                        **row,
                        "replications": len(params),
                        "failed": cell.failed.sum(),
                    }
                )
        return self._table(rows, "estimates", "an estimator")

    def gaps(self) -> pd.DataFrame:
        """The median gap between estimated cointegrating spaces and the true one."""
        rows = []
        for cell in self._cells("params"):
            if cell.info["vectors"] and len(found := cell.gaps()):
                # The rank of a median has a standard error of sqrt(n) / 2.
                reach = min(0.5 / np.sqrt(len(found)), 0.5)
                low, median, high = np.quantile(found, [0.5 - reach, 0.5, 0.5 + reach])
                rows.append(
                    {
                        **cell.labels,
                        "median": median,
                        "se": (high - low) / 2,
                        "replications": len(found),
                        "failed": cell.failed.sum(),
                    }
                )
        return self._table(
            rows, "gaps", "an estimator, and a design with known vectors"
        )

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
        rows = [
            {
                **cell.labels,
                "failed": cell.failed.sum(),
                "reason": "The calculation broke down, or did not converge.",
            }
            for cell in self._cells()
            if cell.failed.any()
        ] + [
            {**design["fields"], "model": name, "failed": total, "reason": reason}
            for design in self._study["designs"]
            for name, reason in design["refused"].items()
        ]
        return pd.DataFrame(
            rows, columns=None if rows else ["model", "failed", "reason"]
        )

    @property
    def complete(self) -> bool:
        """False for a checkpoint of a study that has not finished."""
        return all(self._blocks.values())

    def problems(self) -> list[str]:
        """What a reader of the tables should know."""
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
        return "\n".join(
            [
                f"Monte Carlo study of {', '.join(identity['models'])}: "
                f"{counted(identity['replications'], 'panel')} from each of "
                f"{counted(len(identity['designs']), 'design')}.",
                "See rejections(), hit_rates(), estimates() and gaps().",
                *self.problems(),
            ]
        )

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

    def plot_gaps(self, *, ax: Axes | None = None) -> Any:
        """Densities of the log gaps, by estimator and design. Returns the figure."""
        cells = [cell for cell in self._cells("params") if cell.info["vectors"]]
        return plots.log_gaps(
            pd.DataFrame(c.labels for c in cells), [c.gaps() for c in cells], ax
        )


def _share(hits: Any) -> dict[str, Any]:
    rate = hits.mean() if len(hits) else np.nan
    return {
        "rate": rate,
        "se": np.sqrt(rate * (1 - rate) / max(len(hits), 1)),
        "replications": len(hits),
    }
