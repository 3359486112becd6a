"""What the results of a VECM say of paths, and of which variable follows which."""

from __future__ import annotations

from typing import Any

import pandas as pd

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.errors import OptionError
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.postestimation.responses import ResponseResults

_BETAS = ("common", "unit")


class VECMDynamics:
    """A part of `VECMResults`."""

    model: Any
    _fitted: Any
    _frame: Any
    _relations: Any
    _require_room: Any
    _series_names: Any

    def irf(
        self, periods: int = 10, orth: bool = False, *, generalized: bool = False
    ) -> pd.DataFrame:
        """Impulse responses by unit and horizon. The columns are (impulse, response).

        Parameters
        ----------
        periods : int
            The last horizon.
        orth : bool
            Shocks of one standard deviation, made orthogonal in the order of the
            variables. Otherwise each shock is a one in a single equation.
        generalized : bool
            A shock of one standard deviation in one variable, with the shocks that
            usually go with it. The order of the variables does not matter.
        """
        return self._by_horizon(_shocks(orth, generalized), periods)

    def fevd(self, periods: int = 10) -> pd.DataFrame:
        """Each orthogonal shock's share in the variance of the forecast errors.

        It is indexed as `irf` is. Horizon 0 is the forecast one step ahead.
        """
        return self._by_horizon("fevd", periods)

    def persistence(self, periods: int = 10) -> pd.DataFrame:
        """Pesaran and Shin's persistence profiles, by unit and horizon.

        Each is the share of a shock's variance that is left in a relation. It starts at
        one, and tends to zero if the relation holds.
        """
        return self._by_horizon("persistence", periods)

    def mean_irf(
        self,
        periods: int = 10,
        orth: bool = False,
        *,
        generalized: bool = False,
        beta: str = "common",
        **keywords: Any,
    ) -> ResponseResults:
        """The mean of the units' `irf`, with bootstrap bands.

        Parameters
        ----------
        periods, orth, generalized
            As in `irf`.
        beta : {"common", "unit"}
            The fitted relations, or each unit's own Johansen estimates. Every draw
            estimates them again.
        **keywords
            ``reps``, ``resample``, ``rng``, ``n_jobs``, ``executor`` and ``progress``,
            as in the `fit` of any test. `resample` is "iid" by default, since random
            signs would leave the shocks' variances as they are.
        """
        return self._mean_path(_shocks(orth, generalized), periods, beta, keywords)

    def mean_fevd(
        self, periods: int = 10, *, beta: str = "common", **keywords: Any
    ) -> ResponseResults:
        """The mean of the units' `fevd`, with bands. See `mean_irf`."""
        return self._mean_path("fevd", periods, beta, keywords)

    def mean_persistence(
        self, periods: int = 10, *, beta: str = "common", **keywords: Any
    ) -> ResponseResults:
        """The mean of the units' `persistence`, with bands. See `mean_irf`."""
        return self._mean_path("persistence", periods, beta, keywords)

    def test_causality(
        self,
        caused: str,
        causing: Any = None,
        kind: str = "joint",
        *,
        beta: str = "common",
        inference: types.Inference = "bootstrap",
        **keywords: Any,
    ) -> PanelTestResults:
        """Test that some variables do not help to predict another, in any unit.

        ``lambda_pearson``, the headline, is ``-2 sum log p`` of the units' F tests. For
        one loading, ``group`` is the sum of its t-ratios over the root of N, and
        rejects in both tails; otherwise it is their standardised mean Wald statistic.
        If only the first rejects, the effects may differ in sign (Canning and Pedroni
        2008).

        Parameters
        ----------
        caused : str
        causing : str or list of str, optional
            By default all other variables.
        kind : {"joint", "long-run", "short-run"}
            What is zero in the equation of `caused`: both of the following; its
            loadings; or the lagged changes of `causing`.
        beta : {"common", "unit"}
            The fitted relations, or each unit's own Johansen estimates.
        inference, **keywords
            As in the `fit` of any test.
        """
        names = self._panel_model().names
        caused = check.choice("caused", caused, names)
        others = [name for name in names if name != caused]
        causing = check.some_of(
            "causing", others if causing is None else causing, others
        )
        check.choice("kind", kind, ("joint", "long-run", "short-run"))
        return self._test((caused,), causing, kind, beta, inference, keywords)

    def test_weak_exogeneity(
        self,
        variables: Any = None,
        *,
        beta: str = "common",
        inference: types.Inference = "bootstrap",
        **keywords: Any,
    ) -> PanelTestResults:
        """Test that some variables correct no errors, in any unit.

        `WesterlundECM` and `PanelARDL` assume that of their regressors. The statistics
        and the keywords are those of `test_causality`.

        Parameters
        ----------
        variables : str or list of str, optional
            By default all but the first `rank`.
        """
        names, rank = self._panel_model().names, self.model.rank
        chosen = check.some_of(
            "variables", names[rank:] if variables is None else variables, names
        )
        if len(chosen) > len(names) - rank:
            raise OptionError(
                f"At least {rank} of the variables must correct errors. Test fewer."
            )
        return self._test(chosen, (), "long-run", beta, inference, keywords)

    def _test(
        self,
        caused: Any,
        causing: Any,
        kind: str,
        beta: str,
        inference: str,
        keywords: dict[str, Any],
    ) -> PanelTestResults:
        how = check.resampling_from(**keywords)
        return self.model._test_causality(
            caused, causing, kind, check.choice("beta", beta, _BETAS), inference, how
        )

    def _panel_model(self) -> Any:
        if self.model.is_stacked:
            raise OptionError(
                "This averages over the units' own systems, so it needs PanelVECM. "
                "For a stacked system see irf() and test_block_diagonal()."
            )
        self.model.require_data()
        return self.model

    def _path_columns(self, kind: str, periods: int) -> pd.Index:
        names = self._series_names()
        self._require_room(
            (periods + 1) * len(names),
            f"Responses over {periods:,} periods",
            "Use fewer periods",
        )
        if kind == "persistence":
            return pd.Index(self._relations, name="relation")
        return pd.MultiIndex.from_product([names, names], names=["impulse", "response"])

    def _by_horizon(self, kind: str, periods: int) -> pd.DataFrame:
        periods = check.horizon("periods", periods)
        columns, rows = (
            self._path_columns(kind, periods),
            pd.RangeIndex(periods + 1, name="horizon"),
        )
        return self._frame(self._fitted.path(kind, periods), rows, columns)

    def _mean_path(
        self, kind: str, periods: int, beta: str, keywords: dict[str, Any]
    ) -> ResponseResults:
        periods, how = (
            check.horizon("periods", periods),
            check.resampling_from(**{"resample": "iid", **keywords}),
        )
        columns = self._path_columns(kind, periods)
        return self._panel_model()._mean_path(
            kind, periods, columns, check.choice("beta", beta, _BETAS), how
        )


def _shocks(orth: bool, generalized: bool) -> str:
    if check.flag("orth", orth) & check.flag("generalized", generalized):
        raise OptionError("Shocks are either orthogonal or generalized. Choose one.")
    return "orthogonal" if orth else "generalized" if generalized else "unit"
