"""Results of a test for the cointegrating rank."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from panelcoint.base.hypothesis_results import PanelTestResults, as_percent
from panelcoint.base.records import HypothesisRecord
from panelcoint.errors import OptionError
from panelcoint.options import checks as check
from panelcoint.report.plots.figures import plot_eigenvalues
from panelcoint.storage.tags import saved_as

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@saved_as("rank test")
@dataclass(frozen=True, kw_only=True)
class RankRecord(HypothesisRecord):
    full_rank: int
    last_rank: int | None = None  # if every test rejects; by default the next one up


class RankResults(PanelTestResults):
    """Results of a rank test. Showing them shows the summary.

    They have the attributes of `PanelTestResults`. ``table`` is indexed by (key, null
    rank), where the rank always counts cointegrating relations. ``statistic`` and
    ``pvalue`` are those of the headline statistic at its first rank.
    """

    record: RankRecord
    _verdicts = ("pvalue", "rank")

    @property
    def rank(self) -> int:
        """The rank that the headline statistic selects at 5%."""
        return self.select_rank()

    def select_rank(self, alpha: float = 0.05, key: str | None = None) -> int:
        """The first rank in the sequence that is not rejected at level `alpha`.

        Parameters
        ----------
        alpha : float
        key : str, optional
            The statistic; by default the headline one.
        """
        alpha, key, record = check.level("alpha", alpha), self._key(key), self.record
        pairs = zip(record.keys, record.columns["pvalue"], strict=True)
        tests = [(rank, pvalue) for (name, rank), pvalue in pairs if name == key]
        if_all_reject = (
            tests[-1][0] + 1 if record.last_rank is None else record.last_rank
        )
        return next((rank for rank, pvalue in tests if pvalue > alpha), if_all_reject)

    def plot(
        self, key: str | None = None, rank: int | None = None, *, ax: Axes | None = None
    ) -> Any:
        """Draw a statistic against its null distribution, and return the figure.

        Parameters
        ----------
        key : str, optional
            By default the headline statistic.
        rank : int, optional
            The null rank; by default the first that is tested.
        ax : matplotlib Axes, optional
        """
        keys, key = self.record.keys, self._key(key)
        ranks = [r for name, r in keys if name == key]
        if rank is not None and rank not in ranks:
            raise OptionError(f"rank must be one of {ranks}; got {rank!r}.")
        return self._plot(keys.index((key, ranks[0] if rank is None else rank)), ax)

    def plot_pvalues(
        self, alpha: float = 0.05, *, rank: int = 0, ax: Axes | None = None
    ) -> Any:
        """Draw each unit's own p-value for a null rank, and return the figure."""
        return self._plot_pvalues([f"pvalue_{rank}"], f" at rank {rank}", alpha, ax)

    def plot_eigenvalues(self, *, ax: Axes | None = None) -> Any:
        """Draw the eigenvalues behind the test, and return the figure."""
        by_unit = self.units.filter(regex="^eigenvalue_").T
        if by_unit.empty:
            raise OptionError(
                "This test has no eigenvalues. PanelJohansen and StackedRank have."
            )
        return plot_eigenvalues(by_unit.set_axis(range(1, len(by_unit) + 1)), True, ax)

    def _key(self, key: str | None) -> str:
        names = list(dict.fromkeys(name for name, _ in self.record.keys))
        return names[0] if key is None else check.choice("key", key, names)

    def _conclusion(self, alpha: float) -> str:
        rank, full = self.select_rank(alpha), self.record.full_rank
        relations = (
            "one long-run relation" if rank == 1 else f"{rank} long-run relations"
        )
        meaning = {0: "no cointegration", full: "all series are stationary"}.get(
            rank, relations
        )
        return (
            f"Conclusion: testing each rank in turn at the {as_percent(alpha)} level, "
            f"the headline statistic, {self._key(None)}, selects rank {rank}: "
            f"{meaning}."
        )

    def _cautions(self, alpha: float) -> list[str]:
        full = self.record.full_rank
        reading = (
            f"Rank 0 means unit roots and no cointegration. Rank {full}, the full "
            "rank, means that every series is stationary, which is not cointegration "
            "either."
        )
        return [reading, *super()._cautions(alpha)]
