"""The steps of `JuodisRank`, `ShortPanelRank` and `ShortPanelVAR`."""

from __future__ import annotations

from typing import Any

from panelcoint.explain.series import add_data
from panelcoint.explain.sheet import Sheet, matrix, vector
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import log_determinant
from panelcoint.short.estimators import Grid, ShortEstimator
from panelcoint.short.gmm import GMMFit
from panelcoint.short.likelihood import Likelihood
from panelcoint.short.options import ShortOptions
from panelcoint.short.pairs import Pairs, adjusted_rows
from panelcoint.short.reduced_rank import to_corner
from panelcoint.short.weights import as_matrix

_INSTRUMENTS = {
    "own": "the unit's levels",
    "changes": "the unit's change since its first period",
    "spatial": "the neighbours' levels, weighted by W + W'",
}


def juodis(sheet: Sheet, test: Any) -> None:
    model, panel, moments = sheet.model, sheet.sample.panel, test.pieces
    weights = model.weights and as_matrix(model.weights, panel.n_units)
    pairs = Pairs(panel, model.period, model.instruments, weights)
    rows, entries = adjusted_rows(sheet.sample), _entries(sheet)
    add_data(sheet, panel.padded(rows))
    sheet.add(
        "Each unit's matrix",
        "Over its n pairs of periods, the first left out, D is the mean product of the "
        f"changes and last period's z, {_INSTRUMENTS[model.instruments]}; its entries "
        "are listed row by row.",
        r"D_i = \frac{1}{n_i} \sum_t \Delta y_{it} z_{i,t-1}'",
        n=sheet.by_unit(pairs.counts),
        D=sheet.by_unit(pairs.sums(rows) / pairs.counts, entries),
    )
    equations = r"""
        \bar D = \frac{1}{N} \sum_i D_i,
            \qquad C = \frac{1}{N^2} \sum_i (D_i - \bar D) (D_i - \bar D)'
    """
    robust = {}
    if model.robust:
        robust["C_robust"] = matrix(moments.robust, entries)
        equations += r"""
        C_{\text{robust}} = \frac{\sum_{i,j} (D_i - \bar D) (D_j - \bar D)'}{N^2 - L}
        """
    sheet.add(
        "The mean over the units",
        "Over the N units that have a pair, the mean has the cointegrating rank, and C "
        "is its covariance"
        + "; C_robust adds the L ordered pairs of neighbours to the sum" * model.robust
        + ".",
        equations,
        D_bar=matrix(moments.mean, model.names),
        C=matrix(moments.covariance, entries),
        **robust,
    )
    _add_rank_test(sheet, moments.mean, r"\bar D", model.robust)


def rank(sheet: Sheet, test: Any) -> None:
    method, grid = test.method, test.arrays.apply(Grid.of)
    add_data(sheet)
    if method.estimator.moments is None:
        _add_ratios(sheet, method.estimator.likelihood(grid), method.estimator)
        return
    fit = _add_gmm(sheet, method.estimator, grid)
    if method.windmeijer:
        _add_windmeijer(sheet, fit)
    pi, cov = method.estimated_pi(grid)
    source = "V_cluster" if method.windmeijer else "V_textbook"
    sheet.add(
        "The matrix whose rank is tested",
        f"Pi has the cointegrating rank, and its covariance C is {source}"
        + ", both for the variables divided by their scale" * method.standardize
        + ".",
        r"\Pi = \Phi - I",
        Pi=matrix(pi, sheet.model.names),
        C=matrix(cov, _entries(sheet)),
    )
    _add_rank_test(sheet, pi, r"\Pi")


def var(sheet: Sheet, _: None) -> None:
    model, is_clustered = sheet.model, sheet.record.cov_type == "cluster"
    short = ShortOptions(
        sheet.sample, model.method, model.instrument_lags, model.collapse
    )
    add_data(sheet)
    if short.is_gmm:
        fit = _add_gmm(sheet, short.estimator, short.grid)
        if is_clustered:
            _add_windmeijer(sheet, fit)
        return
    likelihood = short.estimator.likelihood(short.grid)
    pi = likelihood.peaks().pi[0]
    _add_peak(sheet, likelihood, short.estimator, pi)
    textbook, clustered = (
        matrix(cov, _entries(sheet)) for cov in likelihood.phi_covariances(pi)
    )
    sheet.add(
        "The textbook covariance",
        "It is the inverse of the curvature of the log likelihood, where H is the "
        "Hessian of the loss for the entries of Phi, row by row.",
        r"V_{\text{textbook}} = (N H / 2)^{-1}",
        V_textbook=textbook,
    )
    if is_clustered:
        sheet.add(
            "The clustered covariance",
            "It holds for errors that are not normal; psi is a unit's share in the "
            "slope of the log likelihood, given that Sigma and Theta are estimated.",
            r"V_{\text{cluster}} = V_{\text{textbook}} \Big(\sum_i \psi_i \psi_i'\Big) "
            r"V_{\text{textbook}}",
            V_cluster=clustered,
        )


def _entries(sheet: Sheet) -> list[str]:
    """Those of a matrix that takes last period's variables to this period's."""
    return [f"{y}~lag({x})" for y in sheet.model.names for x in sheet.model.names]


def _add_rank_test(
    sheet: Sheet, tested: Floats, symbol: str, robust: bool = False
) -> None:
    size = len(sheet.model.names)
    corners = {}
    for rank in range(size):
        corner = to_corner(tested.reshape(1, size, size), rank)
        rows = range(1, (size - rank) ** 2 + 1)
        corners[f"K_{rank}"] = matrix(corner, rows, _entries(sheet))
    larger = ", or from C_robust in the directions where that is larger" * robust
    sheet.add(
        "Kleibergen and Paap's statistic",
        "For each null rank r, K takes the entries to the corner that lies along all "
        "but the r largest singular values, which the null makes zero, and the "
        f"statistic measures that corner against its covariance from C{larger}.",
        rf"""
        c = K_r \operatorname{{vec}}({symbol}),
            \qquad \mathtt{{stat}} = c' (K_r C K_r')^{{-1}} c
        """,
        **corners,
        stat=sheet.result.table["stat"],
    )


def _add_gmm(sheet: Sheet, estimator: ShortEstimator, grid: Grid) -> GMMFit:
    fit, names, entries = estimator.gmm(grid), sheet.model.names, _entries(sheet)
    steps, moments = fit.workings, estimator.moments
    assert moments is not None
    rows = range(1, steps.target.size + 1)
    sheet.add(
        "The moments",
        "With the variables centred and divided by their scale, the root mean square "
        "of their changes, each moment is an instrument times the errors u, and their "
        "sum over the units is linear in the entries of Phi"
        + "; moments of one kind are added up" * moments.collapse
        + ".",
        r"""
        u_{it} = y_{it} - \Phi y_{i,t-1}
        E[\Delta u_{it} \, y_{is}'] = 0 \qquad \text{for } s \le t - 2
        """
        + r"""
        E[u_{it} \, \Delta y_{i,t-1}'] = 0
        """
        * moments.levels
        + r"""
        E[\Delta u_{it} \, y_{i,t-1}' - \Delta u_{i,t-1} \, y_{i,t-2}'] = 0
        """
        * moments.constant_variance
        + r"\sum_i m_i(\Phi) = g - G \operatorname{vec}(\Phi)",
        scale=vector(grid.scale, names),
        g=vector(steps.target, rows),
        G=matrix(steps.slope, rows, entries),
    )
    sheet.add(
        "The first step",
        "In each equation the moments get the weights W_1 that would be best for "
        "errors of one variance, where Z holds a unit's instruments by period.",
        r"""
        W_1 = \Big(\sum_i Z_i Z_i'\Big)^{-1}, \qquad A = I \otimes W_1
        \operatorname{vec}(\Phi_1) = (G' A G)^{-1} G' A g
        """,
        W_1=matrix(steps.first_weight, range(1, steps.first_weight.shape[-1] + 1)),
        Phi_1=matrix(steps.first_phi, names),
    )
    sheet.add(
        "The second step",
        "The spread of the units' moments at the first estimate gives better weights, "
        "and Phi and its covariance are then put back into the variables' own scale.",
        r"""
        W_2 = \Big(\sum_i m_i(\Phi_1) \, m_i(\Phi_1)'\Big)^{-1}
        V_{\text{textbook}} = (G' W_2 G)^{-1},
            \qquad \operatorname{vec}(\Phi) = V_{\text{textbook}} G' W_2 g
        """,
        W_2=matrix(steps.weight, rows),
        Phi=matrix(fit.phi, names),
        V_textbook=matrix(fit.cov, entries),
    )
    return fit


def _add_windmeijer(sheet: Sheet, fit: GMMFit) -> None:
    entries = _entries(sheet)
    sheet.add(
        "Windmeijer's correction",
        "The weights were estimated too, so the first step's covariance V_1 passes "
        "into the second through the derivative J of one estimate with respect to the "
        "other, both for the scaled variables.",
        r"""
        V_{\text{cluster}} = V_{\text{textbook}} + J V_{\text{textbook}}
            + V_{\text{textbook}} J' + J V_1 J'
        """,
        V_1=matrix(fit.workings.first_cov, entries),
        J=matrix(fit.workings.effect, entries),
        V_cluster=matrix(fit.corrected_cov, entries),
    )


def _peak(sheet: Sheet, likelihood: Likelihood, pi: Floats, tag: str) -> dict[str, Any]:
    names, covariances = sheet.model.names, likelihood.covariances(pi)
    return {
        f"Phi{tag}": matrix(likelihood.phi(pi), names),
        f"Sigma{tag}": matrix(covariances[0], names),
        f"Theta{tag}": matrix(covariances[1], names),
        f"loss{tag}": likelihood.weights @ log_determinant(covariances),
    }


def _add_peak(
    sheet: Sheet, likelihood: Likelihood, estimator: ShortEstimator, pi: Floats
) -> None:
    means = ", less their regression on a constant and the first levels"
    sheet.add(
        "The likelihood",
        "With each series measured from its first value, Phi minimises the loss, which "
        "has the covariance Sigma of the errors around their unit means, and Theta of "
        f"those means{means * estimator.conditional}.",
        r"""
        u_{it} = y_{it} - \Phi y_{i,t-1},
            \qquad \Theta = \sum_i \bar u_i \bar u_i' \, (T - 1) / N
        \Sigma = \frac{1}{N (T - 2)} \sum_{i,t} (u_{it} - \bar u_i) (u_{it} - \bar u_i)'
        \mathtt{loss} = (T - 2) \ln \det \Sigma + \ln \det \Theta
        """,
        **_peak(sheet, likelihood, pi, ""),
    )


def _add_ratios(
    sheet: Sheet, likelihood: Likelihood, estimator: ShortEstimator
) -> None:
    free = likelihood.peaks()
    _add_peak(sheet, likelihood, estimator, free.pi[0])
    for rank in range(likelihood.size):
        sheet.add(
            f"The likelihood if the rank is {rank}",
            "The same loss is minimised among the matrices of that rank.",
            rf"\operatorname{{rank}}(\Phi_{rank} - I) \le {rank}",
            **_peak(
                sheet, likelihood, likelihood.peaks_at(rank, free).pi[0], f"_{rank}"
            ),
        )
    sheet.add(
        "The likelihood ratios",
        "Each is large if its null rank fits much worse than a free Phi.",
        r"\mathtt{stat} = N \, (\mathtt{loss}_r - \mathtt{loss})",
        stat=sheet.result.table["stat"],
    )
