"""Models that take the period means as proxies for common factors."""

from __future__ import annotations

from panelcoint.base.model import PanelModel
from panelcoint.errors import DataError, OptionError
from panelcoint.options.variation import check_variation


class WithPeriodMeans(PanelModel):
    """Each unit's regression has the means over units among its regressors."""

    def _check_options(self) -> None:
        if self.time_effects:
            raise OptionError(
                f"{type(self).__name__} has the period means in each regression, which "
                "allows for time effects and more. Use time_effects=False."
            )

    def _check_panel(self) -> None:
        name, raw = type(self).__name__, self._adjusted
        # With regressors, two units would be mirror images, with the same slopes.
        if self.panel.n_units < 2 + self.is_regression:
            raise DataError(
                f"{name} compares each unit with the mean of all, so it needs at least "
                f"{'three' if self.is_regression else 'two'} units."
            )
        super()._check_panel()
        check_variation(
            self.panel,
            raw,
            self._layout.remove_period_means(raw),
            self._layout,
            self._trend_terms,
            self.is_regression,
            (
                name,
                "Leave out the term, or any unit that shares no period with another.",
            ),
            self._pools_slopes,
        )

    @property
    def _uses_period_means(self) -> bool:
        return True
