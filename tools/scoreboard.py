"""Write docs/scoreboard.md: the size and power of every test, by kind of inference.

    python -m tools.scoreboard --checkpoint FOLDER

With a checkpoint, an interrupted run goes on where it stopped.
"""

from dataclasses import dataclass, field
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import panelcoint as pc
from panelcoint.simulation import Spec, Stress
from panelcoint.simulation.stress import FEATURES
from tools.common import options, percent, study, table

PAGE = Path(__file__).parents[1] / "docs" / "scoreboard.md"
SIZES = [(10, 25), (25, 25), (25, 50), (50, 50), (25, 100)]
# The root nearest to the alternative at which u has a unit root but no drift.
ALMOST_ONE = 1 - 1e-9
# A few draws keep the level, but they lose power.
POWER_REPS = 199


@dataclass(frozen=True)
class Family:
    """Tests that run on the same panels."""

    models: list
    n_variables: int
    null: float = 1  # the root of u
    alternative: float | None = 0.9
    sizes: list = field(default_factory=lambda: SIZES)
    features: tuple = FEATURES
    inference: str | None = None  # in place of the default

    def designs(self, sizes, root):
        return [
            Stress(n, t, feature, root, self.n_variables)
            for n, t in sizes
            for feature in self.features
        ]


INDEPENDENT = tuple(feature for feature in FEATURES if feature != "factor")
FAMILIES = {
    "cointegration": Family(
        [
            pc.Pedroni,
            pc.Kao,
            pc.WesterlundVR,
            pc.FisherCointegration,
            pc.PanelJohansen,
            pc.BreitungRank,
        ],
        2,
    ),
    "error correction": Family([pc.WesterlundECM], 2),
    "reversed": Family([pc.McCoskeyKao], 2, 0, 1),
    "unit roots": Family([pc.VarianceRatio, pc.TraceUnitRoot, pc.CommonTrends], 1),
    "dickey-fuller": Family(
        [
            pc.LevinLinChu,
            pc.ImPesaranShin,
            pc.HarrisTzavalis,
            pc.BreitungUnitRoot,
            pc.FisherUnitRoot,
            pc.CIPS,
        ],
        1,
    ),
    "stationarity": Family([pc.Hadri], 1, 0, 1),
    "dependence": Family([pc.PesaranCD], 1, 0, None, features=INDEPENDENT),
    "dependence, bootstrap": Family(
        [pc.PesaranCD], 1, 0, None, features=INDEPENDENT, inference="bootstrap"
    ),
    # These two are built for other shapes.
    "stacked": Family([pc.StackedRank], 2, 1, 0.7, [(3, 50), (3, 100)]),
    "short": Family([pc.JuodisRank], 2, sizes=[(250, 6), (250, 12)]),
}
CELL = ["model", "n_units", "n_periods", "feature"]


def run_family(name, given):
    """Rates under the null; and power, beside the size-adjusted asymptotic test's."""
    family = FAMILIES[name]
    chosen = {"inference": family.inference} if family.inference else {}

    def run(label, designs, panels, **keywords):
        specs = [Spec(model, ranks=[0], **keywords) for model in family.models]
        folder = given.checkpoint and Path(given.checkpoint, f"{name}, {label}")
        return study(specs, designs, panels, folder)

    nulls = family.designs(family.sizes, family.null)
    size = at_rank_zero(
        run("size", nulls, given.panels, reps=given.reps, **chosen).rejections()
    )
    size = size.assign(default=~size.duplicated([*CELL, "key"], keep="last"))
    simulated = run(
        "simulated", nulls, given.panels, inference="simulated"
    ).rejections()
    simulated = at_rank_zero(simulated.query("inference == 'simulated'"))
    size = pd.concat([size, simulated.assign(default=False)])
    if family.inference:
        size["model"] += f", {family.inference}"
    if family.alternative is None:
        return size, None

    middle = [family.sizes[len(family.sizes) // 2]]
    power = run(
        "power",
        family.designs(middle, family.alternative),
        given.panels // 5,
        reps=POWER_REPS,
    )
    nearest = family.designs(middle, min(family.null, ALMOST_ONE))
    reference = run("reference", nearest, 2 * given.panels, inference="asymptotic")
    return size, power_table(power, reference)


def at_rank_zero(frame):
    return frame[frame["null_rank"].isna() | (frame["null_rank"] == 0)]


def headline(frame):
    return frame[frame["key"] == frame.groupby("model")["key"].transform("first")]


def power_table(alternative, null):
    draws, reference = (
        headline(at_rank_zero(r.replications())) for r in (alternative, null)
    )
    sides = alternative.rejections().drop_duplicates("model").set_index("model")["side"]
    draws, reference = (
        frame.assign(
            leftward=frame["stat"]
            * frame["model"].map(sides).map({"left": 1, "right": -1})
        )
        for frame in (draws, reference)
    )
    critical = reference.groupby(CELL)["leftward"].quantile(0.05).rename("critical")
    draws = draws.join(critical, on=CELL)
    rejects = draws.assign(
        default=draws["pvalue"] <= 0.05, adjusted=draws["leftward"] < draws["critical"]
    )
    return (
        rejects.groupby(CELL, sort=False)[["default", "adjusted"]].mean().reset_index()
    )


def overview(size, power):
    rows = []
    for model, own in size.groupby("model", sort=False):
        first = headline(own)
        gain = power[power["model"] == model][["default", "adjusted"]].mean()
        spans = [
            " to ".join(
                percent(r, 0) for r in first[chosen]["rate"].agg(["min", "max"])
            )
            for chosen in (
                first["default"],
                first["inference"] == "simulated",
                first["inference"] == "asymptotic",
            )
        ]
        long = first[
            first["default"] & ((first["n_periods"] >= 50) | (model == "JuodisRank"))
        ]["rate"]
        good = f"{long.between(0.025, 0.075).sum()} of {len(long)}"
        worst = percent(own[own["default"]]["rate"].max())
        rows.append([f"`{model}`", *spans, good, worst, *(percent(g, 0) for g in gain)])
    header = [
        "Test",
        "Default",
        "Simulated",
        "Asymptotic",
        "In band",
        "Worst statistic",
        "Power",
        "Adjusted power",
    ]
    return table(header, rows)


def details(size, power):
    sections = []
    for model, own in headline(size).groupby("model", sort=False):
        shapes = list(dict.fromkeys(zip(own["n_units"], own["n_periods"], strict=True)))
        gains = power[power["model"] == model].set_index("feature")
        rows = []
        for feature, line in own.groupby("feature", sort=False):
            cells = {
                shape: describe(part)
                for shape, part in line.groupby(["n_units", "n_periods"])
            }
            pairs = gains.loc[
                gains.index == feature, ["default", "adjusted"]
            ].to_numpy()
            gain = [", ".join(percent(g, 0) for g in pair) for pair in pairs]
            rows.append([feature, *(cells.get(shape, "") for shape in shapes), *gain])
        at = [
            f"Power at {n}, {t}"
            for n, t in gains[["n_units", "n_periods"]].to_numpy()[:1]
        ]
        header = ["N, T", *(f"{n}, {t}" for n, t in shapes), *at]
        sections.append(f"### {model}: `{own['key'].iloc[0]}`\n\n{table(header, rows)}")
    return "\n\n".join(sections)


def describe(rows):
    rate = rows.set_index("inference")["rate"]
    default = rows[rows["default"]]["rate"].iloc[0]
    others = (percent(rate[kind], 0) for kind in ("simulated", "asymptotic"))
    return f"**{percent(default)}** ({', '.join(others)})"


def weak_cells(size):
    weak = size[size["default"] & (size["rate"] > 0.12)]
    rows = [
        [
            f"`{model}`",
            n,
            t,
            feature,
            ", ".join(
                f"`{k}` {percent(r)}"
                for k, r in zip(own["key"], own["rate"], strict=True)
            ),
        ]
        for (model, n, t, feature), own in weak.groupby(CELL, sort=False)
    ]
    return table(["Test", "N", "T", "Feature", "Statistics"], rows) if rows else "None."


def draw(size):
    """A dot for each cell of each test's headline statistic, for the README."""
    first = headline(
        size[~size["model"].isin(["PesaranCD", "JuodisRank", "PesaranCD, bootstrap"])]
    )
    row, names = pd.factorize(first["model"])
    figure, ax = plt.subplots(figsize=(7.5, 4.6), layout="constrained")
    for chosen, shift, colour, label in [
        (
            first["inference"] == "asymptotic",
            0.18,
            "C1",
            "published, asymptotic p-value",
        ),
        (first["default"], -0.18, "C0", "our default"),
    ]:
        ax.plot(
            100 * first["rate"][chosen],
            row[chosen] + shift,
            "o",
            color=colour,
            alpha=0.5,
            markersize=3,
            markeredgewidth=0,
            clip_on=False,
            label=label,
        )
    ax.axvline(5, color="black", linewidth=0.8)
    ax.set_xscale("function", functions=(lambda x: abs(x) ** 0.5, lambda x: x**2))
    ax.set(
        xlim=(0, 100),
        xticks=[0, 1, 5, 10, 25, 50, 75, 100],
        ylim=(len(names) - 0.4, -0.6),
    )
    ax.set_xlabel(
        "rejections of a true null at the 5% level, in percent; a dot for each design"
    )
    ax.set_yticks(range(len(names)), names, fontsize=8)
    figure.legend(loc="outside upper center", ncols=2, frameon=False, markerscale=2)
    figure.savefig(PAGE.parent / "_static" / "scoreboard.png", dpi=110)


def totals(size, power):
    first = headline(size)
    long = first[
        first["default"]
        & (first["n_periods"] >= 50)
        & (first["model"] != "PesaranCD, bootstrap")
    ]
    good = long["rate"].between(0.025, 0.075)
    lost = (power["adjusted"] - power["default"]).groupby(power["model"]).mean()
    return {
        "in_band": f"{good.mean():.0%} of the {len(good)}",
        "lost": percent(lost.mean(), 0),
        "median_lost": percent(lost.median(), 0),
    }


def main():
    given = options(__doc__, panels=500, reps=39, checkpoint=None)
    parts = zip(*(run_family(name, given) for name in FAMILIES), strict=True)
    size, power = (pd.concat(part, ignore_index=True) for part in parts)
    draw(size)
    template = Path(__file__).with_suffix(".md").read_text()
    PAGE.write_text(
        template.format(
            panels=given.panels,
            power_panels=given.panels // 5,
            reps=given.reps,
            power_reps=POWER_REPS,
            failed=size[size["default"]].drop_duplicates(CELL)["failed"].sum(),
            **totals(size, power),
            overview=overview(size, power),
            weak_cells=weak_cells(size),
            details=details(size, power),
        )
    )


if __name__ == "__main__":
    main()
