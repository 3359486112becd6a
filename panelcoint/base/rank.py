"""The base of the rank tests, which have one null model for each rank."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from panelcoint.base.hypothesis import Experiment, PanelTest, Wording
from panelcoint.base.rank_results import RankResults
from panelcoint.inference.bootstrap.cointegration_null import CointegrationNull
from panelcoint.inference.bootstrap.nulls import NullModel
from panelcoint.inference.method import Method, Pieces, Statistic


def rank_wording(title: str, where: str, alternative: str) -> Wording:
    return Wording(
        title, f"There are at most r cointegrating relations {where}.", alternative
    )


@dataclass(frozen=True)
class RankMethod(Method[Pieces]):
    """Statistics keyed by (key, null rank), for the given ranks."""

    ranks: tuple[int, ...] = field(kw_only=True)

    @abstractmethod
    def at_rank(self, pieces: Pieces, rank: int) -> dict[str, Statistic]:
        """The statistics for one null rank."""

    def statistics(self, pieces: Pieces) -> dict[tuple[str, int], Statistic]:
        found = {rank: self.at_rank(pieces, rank) for rank in self.ranks}
        return {(key, r): found[r][key] for key in found[self.ranks[0]] for r in found}


class RankTest(PanelTest):
    """A subclass lists its keys, and supplies the null of each positive rank."""

    _results_class = RankResults
    _keys: tuple[str, ...]

    def _experiments(self, method: RankMethod[Any]) -> Iterator[Experiment]:
        for rank in method.ranks:
            yield Experiment(
                self._null_at(rank),
                self._method_at(method, rank),
                [(key, rank) for key in self._keys],
            )

    def _method_at(self, method: RankMethod[Any], rank: int) -> Method[Any]:
        return replace(method, ranks=(rank,))

    def _null_at(self, rank: int) -> NullModel:
        if rank:
            return self._cointegrated(rank)
        return CointegrationNull(self._trend_terms, any_may_adjust=True)

    def _cointegrated(self, rank: int) -> NullModel:
        raise NotImplementedError

    def _extras(self, pieces: Any) -> dict[Any, Any]:
        return {"full_rank": self._size}
