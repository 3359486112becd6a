"""Figures printed in the five papers, each with the way to make ours."""

from dataclasses import dataclass

import numpy as np

import panelcoint as pc
from panelcoint.cointegration.mccoskey_kao import lm_moments
from panelcoint.inference.laws.rank_laws import limit_moments
from panelcoint.simulation import (
    AndersonQianRasche,
    Hanck,
    Juodis,
    MonteCarlo,
    PedroniVogelsang,
    Spec,
    WagnerHlouskova,
)

COMBINATIONS = ("fisher", "inverse_normal", "logit")


def run(model, design, panels, **options):
    return MonteCarlo(
        Spec(model, inference="asymptotic", **options), design, panels
    ).run(progress=False)


def rates(model, design, keys, panels, **options):
    found = run(model, design, panels, **options).rejections()
    return (
        found.drop_duplicates("key", keep="last")
        .set_index("key")["rate"][list(keys)]
        .tolist()
    )


def statistics(model, design, panels, **options):
    found = run(model, design, panels, **options).replications()
    return found.drop_duplicates(["replication", "key"]).pivot(
        index="replication", columns="key", values="stat"
    )


@dataclass(frozen=True)
class Row:
    """`ours(panels)` gives the figures that the paper prints as `printed`."""

    label: str
    printed: tuple
    ours: object


def hit_rates(model, key, design, panels):
    hits = run(model, design, panels, lags=1, trend=design.trend).hit_rates()
    return hits.query("is_true and key == @key")["rate"].tolist()


def wagner_hlouskova_row(rank, trend, n, t, printed):
    design = WagnerHlouskova(n, t, rank, trend)

    def ours(panels):
        single = []
        if rank == 0:  # the paper adds trends to the regressions in its case 3
            single = rates(
                pc.Pedroni, design, ["panel_adf", "group_adf"], panels, trend="ct"
            )
            single += rates(pc.WesterlundVR, design, ["group_vr"], panels, trend="ct")
        return [
            *(1 - rate for rate in single),
            *hit_rates(pc.PanelJohansen, "lr_bar", design, panels),
            *hit_rates(pc.BreitungRank, "lm_bar", design, panels),
        ]

    return Row(f"rank {rank}, N={n}, T={t}", printed, ours)


WAGNER_HLOUSKOVA = {
    "Table 3: hit rates of `panel_adf`, `group_adf`, `group_vr`, `lr_bar`, `lm_bar`": [
        wagner_hlouskova_row(0, "c", 5, 100, (0.92, 0.92, 0.99, 0.71, 0.88)),
        wagner_hlouskova_row(0, "c", 10, 50, (0.92, 0.86, 1.00, 0.18, 0.75)),
        wagner_hlouskova_row(0, "c", 25, 50, (0.91, 0.81, 1.00, 0.01, 0.56)),
        wagner_hlouskova_row(0, "c", 25, 100, (0.94, 0.89, 0.99, 0.32, 0.74)),
        wagner_hlouskova_row(0, "c", 100, 100, (0.92, 0.79, 1.00, 0.01, 0.31)),
    ],
    "Table 5 (case 3): hit rates of `lr_bar`, `lm_bar`": [
        wagner_hlouskova_row(1, "c", 5, 100, (0.80, 0.88)),
        wagner_hlouskova_row(1, "c", 10, 50, (0.59, 0.82)),
        wagner_hlouskova_row(1, "c", 25, 50, (0.24, 0.70)),
        wagner_hlouskova_row(1, "c", 25, 100, (0.54, 0.77)),
        wagner_hlouskova_row(1, "c", 100, 100, (0.06, 0.34)),
    ],
    "Table 4 (case 2): hit rates of `lr_bar`, `lm_bar`": [
        wagner_hlouskova_row(2, "rc", 5, 100, (0.80, 0.89)),
        wagner_hlouskova_row(2, "rc", 10, 50, (0.75, 0.72)),
        wagner_hlouskova_row(2, "rc", 25, 50, (0.43, 0.86)),
        wagner_hlouskova_row(2, "rc", 25, 100, (0.35, 0.84)),
    ],
}


def case_2_with_breitungs_moments(n, t, printed):
    """The last test of the sequence, standardised by 3.051 and 7.003."""

    def ours(panels):
        design = WagnerHlouskova(n, t, 2, "rc")
        found = run(pc.PanelJohansen, design, panels, lags=1, trend="rc").replications()
        stat = found.query("key == 'lr_bar' and null_rank == 2")["stat"]
        mean, variance = limit_moments("trace", "rc", 1)
        raw = stat * np.sqrt(variance / n) + mean
        return [np.mean(np.sqrt(n / 7.003) * (raw - 3.051) > 1.645)]

    return Row(f"N={n}, T={t}", (printed,), ours)


WAGNER_HLOUSKOVA[
    "Table 4: `lr_bar` rejects rank 2, if given the moments of `lm_bar`"
] = [
    case_2_with_breitungs_moments(5, 100, 0.20),
    case_2_with_breitungs_moments(25, 50, 0.57),
    case_2_with_breitungs_moments(25, 100, 0.65),
]


def hanck_row(t, n, printed, share=0.0, unit_pvalues="zero-lag"):
    def ours(panels):
        design = Hanck(n, t, share)
        return rates(
            pc.FisherCointegration,
            design,
            COMBINATIONS,
            panels,
            lags=1,
            unit_pvalues=unit_pvalues,
        )

    return Row(f"T={t}, N={n}", printed, ours)


_HANCK_SIZES = {
    (30, 10): (0.035, 0.034, 0.035),
    (30, 50): (0.021, 0.016, 0.016),
    (30, 150): (0.009, 0.005, 0.005),
    (50, 50): (0.027, 0.026, 0.027),
    (100, 20): (0.042, 0.038, 0.038),
    (100, 100): (0.034, 0.033, 0.032),
}
HANCK = {
    "Table I: size of `fisher`, `inverse_normal`, `logit`": [
        hanck_row(*cell, printed) for cell, printed in _HANCK_SIZES.items()
    ],
    'The same, but ours with `unit_pvalues="exact"`': [
        hanck_row(*cell, printed, unit_pvalues="exact")
        for cell, printed in _HANCK_SIZES.items()
    ],
    "Table II: their power": [
        hanck_row(30, 50, (0.088, 0.108, 0.105), 0.5),
        hanck_row(50, 20, (0.158, 0.201, 0.196), 0.5),
        hanck_row(50, 50, (0.287, 0.376, 0.359), 0.5),
        hanck_row(100, 20, (0.659, 0.700, 0.685), 0.5),
    ],
}


def anderson_row(t, n, changes, printed):
    """The raw statistic against the 5% point simulated in case 1, as in the paper."""

    def raw(panels, **change):
        design = AndersonQianRasche(n, t, **change)
        lm = statistics(pc.McCoskeyKao, design, panels, lags=0, bandwidth=0)["lm"]
        mean, variance = lm_moments("c", len(design.names) - 1)
        return mean + lm * (variance / n) ** 0.5

    def ours(panels):
        critical = raw(panels).quantile(0.95)
        return [np.mean(raw(panels, **change) > critical) for change in changes]

    return Row(f"T={t}, N={n}", printed, ours)


ANDERSON_QIAN_RASCHE = {
    "Table 2B: power of the pooled `lm` at theta 0.05, 0.10, 0.15": [
        anderson_row(
            100, 5, [{"theta": v} for v in (0.05, 0.1, 0.15)], (0.430, 0.844, 0.964)
        )
    ],
    "Table 1A: its size in cases 2, 3, 4": [
        anderson_row(
            50, 5, [{"case": case} for case in (2, 3, 4)], (0.090, 0.006, 0.025)
        )
    ],
}


def juodis_row(n, t, printed, robust=False, **fields):
    def ours(panels):
        design = Juodis(n, t + 1, **fields)
        return rates(
            pc.JuodisRank,
            design,
            ["rk_j"],
            panels,
            weights=design.weights if robust else None,
        )

    label = ", ".join([f"N={n}, T={t}", *(f"{k}={v}" for k, v in fields.items())])
    return Row(label, (printed,), ours)


JUODIS = {
    "Table A.3 (alpha=-0.1): rejections of rank 1": [
        juodis_row(250, 5, 0.05),
        juodis_row(250, 5, 0.34, lam=-0.005),
        juodis_row(250, 5, 0.77, lam=-0.01),
        juodis_row(250, 5, 0.09, theta=0.5),
    ],
    "Table A.5": [
        juodis_row(250, 5, 0.06, alpha=-0.5),
        juodis_row(50, 7, 0.10, alpha=-0.5),
        juodis_row(250, 3, 0.47, alpha=-0.5, lam=-0.01),
        juodis_row(250, 5, 0.44, alpha=-0.5, lam=-0.005, theta=0.5),
    ],
    "Table A.3, large unit effects": [
        juodis_row(250, 5, 0.65, lam=-0.01, tau=5),
        juodis_row(250, 5, 0.46, lam=-0.01, tau=5, upsilon=1),
    ],
    "The same, but ours with effects of half the variance": [
        juodis_row(250, 5, 0.65, lam=-0.01, tau=round(5 / 2**0.5, 2)),
        juodis_row(250, 5, 0.46, lam=-0.01, tau=round(5 / 2**0.5, 2), upsilon=1),
    ],
    "Size with spatial errors, but ours with the robust variance": [
        juodis_row(250, 5, 0.09, True, theta=0.5),
        juodis_row(250, 5, 0.09, True, alpha=-0.5, theta=0.5),
    ],
}


def ratio_row(n, t, printed, **fields):
    design = PedroniVogelsang(n, t, **fields)
    return Row(
        f"N={n}, T={t}",
        (printed,),
        lambda panels: rates(pc.VarianceRatio, design, ["weighted"], panels),
    )


def trace_row(n, printed, level=None, right_tail=False, **fields):
    def ours(panels):
        design, keys = PedroniVogelsang(n, 100, **fields), ["j_trace", "b_trace"]
        if level:
            return (
                statistics(pc.TraceUnitRoot, design, panels)[keys]
                .quantile(level)
                .tolist()
            )
        if right_tail:
            return rates(pc.CommonTrends, design, keys, panels, direction="down")
        return rates(pc.TraceUnitRoot, design, keys, panels)

    return Row(f"N={n}", printed, ours)


PEDRONI_VOGELSANG = {
    "Table 1: size of `weighted`": [
        ratio_row(10, 50, 0.048, moving_average=0.5),
        ratio_row(30, 100, 0.049, moving_average=0.5),
    ],
    "Table 2: its power": [
        ratio_row(20, 50, 0.517, n_stationary=20, root=0.95, from_zero=True),
        ratio_row(30, 100, 0.965, n_stationary=30, root=0.95, from_zero=True),
    ],
    "Table 3: 5% points of J and B at T=100": [
        trace_row(10, (40.21, 0.044), 0.05),
        trace_row(30, (273.08, 0.059), 0.05),
    ],
    "Table 3: their size": [trace_row(10, (0.039, 0.039))],
    "Table 4: their power": [
        trace_row(5, (0.738, 0.559), n_stationary=5),
        trace_row(30, (0.996, 0.736), n_stationary=30),
    ],
    "Table 5: their size with dependent units": [
        trace_row(20, (0.020, 0.012), dependent=True)
    ],
    "Table 6: 95% points": [trace_row(10, (106.25, 0.050), 0.95)],
    "Table 6: size of the rank tests": [
        trace_row(15, (0.101, 0.137), right_tail=True),
        trace_row(30, (0.282, 0.870), right_tail=True),
    ],
}
