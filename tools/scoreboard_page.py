"""Write docs/scoreboard.md and its picture, from the rates in docs/scoreboard.csv.

python -m tools.scoreboard_page
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import binom

from tools.common import percent, table

DOCS = Path(__file__).parents[1] / "docs"
RATES = DOCS / "scoreboard.csv"
CELL = ["design", "n_units", "n_periods", "root"]
COLUMNS = [
    *("part", "measure", "model", "key", *CELL, "panels", "failed"),
    *("default", "simulated", "asymptotic", "oracle"),
]
BAND = (0.025, 0.075)
MEMBERS = ["Pedroni", "Kao", "WesterlundECM", "WesterlundVR"]
JOINT = "JointCointegration"
# Their null has no shared trends. They say so when they see one.
UNIT_ROOT_TESTS = [
    "LevinLinChu",
    "ImPesaranShin",
    "HarrisTzavalis",
    "BreitungUnitRoot",
    "FisherUnitRoot",
    "CIPS",
    "VarianceRatio",
]


def headline(rates):
    return rates[rates["key"] == rates.groupby("model")["key"].transform("first")]


def span(rates):
    return f"{percent(rates.min(), 0)} to {percent(rates.max(), 0)}"


def in_band(size):
    return f"{size['default'].between(*BAND).sum()} of {len(size)}"


def summarise(size, power, by):
    """A row for each test, or for each design."""
    rows = []
    for name, own in size.groupby(by, sort=False):
        gains = power[power[by] == name]
        if by == "design":
            gains = gains.dropna(subset="oracle")
        rows.append(
            [
                f"`{name}`" if by == "model" else name,
                span(own["default"]),
                span(own["asymptotic"]),
                in_band(own),
                *(percent(gains[c].mean(), 0) for c in ("default", "oracle")),
            ]
        )
    first = "Test" if by == "model" else "Design"
    return table([first, "Size", "Asymptotic", "In band", "Power", "Oracle"], rows)


def close_ups(rates):
    keys = ["model", *CELL[:-1]]
    size = rates[rates["measure"] == "size"].set_index(keys)["default"].rename("size")
    both = rates[rates["measure"] == "power"].join(size, on=keys)
    both = both[~both["model"].str.startswith("Westerlund")]
    rows = [
        [
            f"{row.design}, N={row.n_units}, T={row.n_periods}",
            f"`{row.model}`",
            percent(row.size),
            f"{row.root:g}",
            percent(row.default, 0),
            percent(row.oracle, 0),
        ]
        for row in both.itertuples()
    ]
    return table(["Design", "Test", "Size", "Root", "Power", "Oracle"], rows)


def joint_against_its_members(power):
    wide = power.pivot_table("default", CELL, "model").dropna(subset=JOINT)
    behind = (wide[MEMBERS].max(axis=1) - wide[JOINT]).round(6)
    design, _, _, root = behind.idxmax()
    return {
        "joint_mean": f"{100 * behind.mean():.1f}",
        "joint_within": f"{(behind <= 0.07).sum()} of {len(behind)}",
        "joint_worst": f"{percent(behind.max(), 0)}, on {design} at root {root:g}",
    }


def draw(size, power):
    """Level and power in one picture, for the README."""
    size = size[size["model"] != "JuodisRank"]
    row, names = pd.factorize(size["model"])
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(9, 5), layout="constrained", sharey=True, width_ratios=[2, 1]
    )
    dots = {"alpha": 0.5, "markersize": 3, "markeredgewidth": 0, "clip_on": False}
    for column, shift, colour, label in [
        ("asymptotic", 0.18, "C1", "published, asymptotic p-value"),
        ("default", -0.18, "C0", "our default"),
    ]:
        left.plot(100 * size[column], row + shift, "o", c=colour, label=label, **dots)
    left.axvline(5, color="black", linewidth=0.8)
    left.set_xscale("function", functions=(lambda x: abs(x) ** 0.5, lambda x: x**2))
    left.set(xlim=(0, 100), xticks=[0, 1, 5, 10, 25, 50, 75, 100])
    left.set_xlabel("false alarms at the 5% level, in percent; a dot for each design")
    left.set_yticks(range(len(names)), names, fontsize=8)
    left.set_ylim(len(names) - 0.4, -0.6)

    means = 100 * power.groupby("model")[["default", "oracle"]].mean().reindex(names)
    places = np.arange(len(names))
    right.barh(places, means["default"], 0.6, color="C0")
    right.plot(means["oracle"], places, "k|", label="with the true critical value")
    right.set(xlim=(0, 100), xlabel="mean power, in percent")
    figure.legend(loc="outside upper center", ncols=3, frameon=False, markerscale=2)
    figure.savefig(DOCS / "_static" / "scoreboard.png", dpi=100)


def main():
    rates = headline(pd.read_csv(RATES))
    board = rates[rates["part"] == "board"]
    is_outside = board["model"].isin(UNIT_ROOT_TESTS) & (
        board["design"] == "shared trends"
    )
    outside, board = board[is_outside], board[~is_outside]
    size, power = (board[board["measure"] == m] for m in ("size", "power"))
    draw(size, power)

    panels = size["panels"].iloc[0]
    counts = np.arange(panels + 1)
    exact = binom.pmf(counts, panels, 0.05)[pd.Series(counts / panels).between(*BAND)]
    loss = power["oracle"] - power["default"]
    long_size, long_power = (f[f["model"] != "JuodisRank"] for f in (size, power))
    page = Path(__file__).with_name("scoreboard.md").read_text()
    (DOCS / "scoreboard.md").write_text(
        page.format(
            panels=panels,
            power_panels=power["panels"].iloc[0],
            failed=rates["failed"].sum(),
            in_band=f"{size['default'].between(*BAND).mean():.0%} of {len(size)}",
            exact=f"{exact.sum():.0%}",
            lost=percent(loss.mean()),
            outside=span(outside[outside["measure"] == "size"]["default"]),
            by_test=summarise(size, power, "model"),
            by_design=summarise(long_size, long_power, "design"),
            close_ups=close_ups(rates[rates["part"] == "close-up"]),
            **joint_against_its_members(power),
        )
    )


if __name__ == "__main__":
    main()
