"""Johansen's regression, with which the rank tests and the VECMs all start."""

from __future__ import annotations

from typing import Any

from panelcoint.explain.sheet import Labels, Sheet, matrix, vector
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.series.vecm import Regression
from panelcoint.options.systems import series_names, stacked_series


class System:
    """Labels a VECM's values: those of each unit, or of the one stacked system."""

    def __init__(self, sheet: Sheet, regression: Regression) -> None:
        self.sheet, self.regression = sheet, regression
        self.is_stacked = sheet.sample.is_stacked
        self.series = list(sheet.model.names)
        if self.is_stacked:
            self.series = series_names(stacked_series(sheet.sample.panel))
        restricted = [f"term_{j + 1}" for j in range(regression.case.restricted)]
        self.levels = [*restricted, *self.series]

    def numbers(self, values: Any, labels: Labels | None = None) -> Any:
        if not self.is_stacked:
            return self.sheet.by_unit(values, labels)
        return values if labels is None else vector(values, labels)

    def matrices(
        self, stack: Floats, rows: Labels, columns: Labels | None = None
    ) -> Any:
        return (matrix if self.is_stacked else self.sheet.matrices)(
            stack, rows, columns
        )

    def add_products(self) -> None:
        regression = self.regression
        s11, s10, s00 = regression.products
        whose = (
            "All units' series are stacked in y, whose"
            if self.is_stacked
            else "A unit's"
        )
        inside = (
            "; the levels are measured from their first value, and are listed after "
            "the deterministic terms that lie inside the relations"
        )
        self.sheet.add(
            "The error-correction model",
            f"{whose} changes (0) and last levels (1) are both cleared of p lagged "
            "changes and the free deterministic terms D, over n rows, and a tilde "
            "marks "
            "what is left" + inside * bool(regression.case.restricted) + ".",
            r"""
            \Delta y_t = \alpha \beta' y_{t-1} + \sum_{j=1}^p \Gamma_j \Delta y_{t-j}
                + A D_t + e_t
            S_{00} = \sum_t \Delta \tilde y_t \Delta \tilde y_t',
                \qquad S_{10} = \sum_t \tilde y_{t-1} \Delta \tilde y_t'
            S_{11} = \sum_t \tilde y_{t-1} \tilde y_{t-1}'
            """,
            p=self.numbers(regression.lags),
            n=self.numbers(regression.rows),
            S_00=self.matrices(s00, self.series),
            S_10=self.matrices(s10, self.levels, self.series),
            S_11=self.matrices(s11, self.levels),
        )

    def add_eigenvalues(self) -> None:
        self.sheet.add(
            "Johansen's eigenvalues",
            "Each lambda, the largest first, is a squared correlation between the "
            "changes and a combination v of the levels, and is far from zero only if "
            "that combination is stationary.",
            r"S_{10} S_{00}^{-1} S_{10}' v = \lambda S_{11} v",
            lambda_=self.numbers(self.regression.eigenvalues(), self._positions),
        )

    def add_box_tiao(self) -> None:
        self.sheet.add(
            "Box and Tiao's eigenvalues",
            "Each kappa, the smallest first, is a squared correlation between a "
            "combination v of the current levels (c) and the last ones, given all "
            "deterministic terms, and is near one for a unit root.",
            r"""
            S_{c1} = S_{11} + S_{10}',
                \qquad S_{cc} = S_{11} + S_{10} + S_{10}' + S_{00}
            S_{c1} S_{11}^{-1} S_{c1}' v = \kappa S_{cc} v
            """,
            kappa=self.numbers(self.regression.box_tiao()[0], self._positions),
        )

    @property
    def _positions(self) -> range:
        return range(1, len(self.series) + 1)


def relations(rank: int) -> list[str]:
    return [f"relation_{j + 1}" for j in range(rank)]
