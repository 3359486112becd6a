"""What the unit root tests share."""

from __future__ import annotations

from panelcoint.base.hypothesis import PanelTest, Wording
from panelcoint.errors import DataError
from panelcoint.panel.keys import Observations


def unit_root_wording(title: str, alternative: str) -> Wording:
    return Wording(
        title,
        "Every unit has a unit root.",
        alternative,
        if_rejected="there is evidence of stationarity, in at least some units",
        if_not_rejected="the data are consistent with unit roots",
    )


class UnitRootTest(PanelTest):
    """A test on one variable."""

    is_regression = False

    def _check_sides(self, observations: Observations) -> None:
        if len(observations.names) != 1:
            raise DataError(
                f"{type(self).__name__} tests one variable, as in 'y' or 'diff(y)', in "
                f"long format; got {len(observations.names)}. Test them one at a time."
            )
