"""Measure the size and power of every test, and write the scoreboard's CSV and page.

    python -m tools.scoreboard --checkpoint FOLDER
    python -m tools.scoreboard --checkpoint FOLDER --families "rank,unit roots"

Each family's rows replace its old ones in the CSV as soon as they are known.
"close-ups" stands for all of those. With a checkpoint, an interrupted run goes on where
it stopped. For a trial that leaves the manual alone, give another --csv.
"""

import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import panelcoint as pc
from panelcoint.simulation import Spec
from panelcoint.simulation.identity import shown_fields
from panelcoint.simulation.stress import FEATURES
from tools import scoreboard_page
from tools.common import options, percent, study
from tools.scoreboard_designs import PLACEBOS, PLANTED, REAL, SHOCKS, design

# The root nearest to the alternative at which u has a unit root but no drift.
ALMOST_ONE = 1 - 1e-9
# A few draws keep the level, but they lose power.
POWER_REPS = 199
# The joint test's rows are these tests' headline statistics, on the same draws.
MEMBERS = {
    "pedroni": "Pedroni",
    "kao": "Kao",
    "westerlund_ecm": "WesterlundECM",
    "westerlund_vr": "WesterlundVR",
}


def without(names, *unwanted):
    return tuple(name for name in names if name not in unwanted)


RELATIONS = (*FEATURES, "four regressors", *PLANTED, *PLACEBOS)
# A y that reverts on its own has no relation to x, but it raises the rank.
INTEGRATED = without(RELATIONS, "own reversion", "placebo, ratio")
SERIES = (*without(FEATURES, "feedback", "own reversion"), *SHOCKS)
SYSTEMS = without(INTEGRATED, "four regressors", *REAL)
WITH_FACTORS = ("plain", "factor", "strong factor", "ma", "drift", "unequal dynamics")
# Real shocks share their signs, so they cannot stand for independent units.
INDEPENDENT = without(SERIES, "factor", "strong factor", "shared trends", *REAL)
HARD = ("noise", "shared trends", "feedback", "own reversion", *REAL)


@dataclass(frozen=True)
class Family:
    """Tests that run on the same panels."""

    models: tuple
    n_variables: int
    designs: tuple
    #: Of size. The kinds of p-value that are not the default take only the last.
    shapes: tuple = ((25, 17), (25, 50))
    hard_shapes: tuple = ((10, 30),)  # further ones, for the designs in HARD
    null: float = 1  # the root of u
    alternatives: tuple = (0.8, 0.5, 0)  # the sieve takes only the first
    power_shape: tuple = (25, 30)
    power_share: float = 0.2  # of the number of panels
    has_sieve: bool = True

    def cells(self, shapes, roots, names=None):
        """(name, shape, root). A placebo has no relation, as at a root of 1."""
        return [
            (name, shape, root)
            for shape in shapes
            for root in roots
            for name in self.designs
            if (names is None or name in names) and (root == 1 or name not in PLACEBOS)
        ]

    def size_cells(self):
        hard = self.cells(self.hard_shapes, [self.null], HARD)
        return self.cells(self.shapes, [self.null]) + hard

    def power_cells(self):
        return self.cells([self.power_shape], self.alternatives)


def close_up(model, name, shape, n_variables, roots, null=1):
    """One design that a user asked about, with more panels for its power."""
    return Family((model,), n_variables, (name,), (shape,), (), null, roots, shape, 1)


FAMILIES = {
    "cointegration": Family(
        (pc.JointCointegration, pc.FisherCointegration), 2, RELATIONS
    ),
    "unit roots": Family(
        (
            pc.LevinLinChu,
            pc.ImPesaranShin,
            pc.HarrisTzavalis,
            pc.BreitungUnitRoot,
            pc.FisherUnitRoot,
            pc.CIPS,
            pc.VarianceRatio,
        ),
        1,
        SERIES,
    ),
    "rank": Family((pc.PanelJohansen, pc.BreitungRank), 2, INTEGRATED),
    "reversed": Family((pc.McCoskeyKao,), 2, INTEGRATED, null=0.5, alternatives=(1,)),
    "stationarity": Family((pc.Hadri,), 1, SERIES, null=0.5, alternatives=(1,)),
    "dependence": Family(
        (pc.PesaranCD,),
        1,
        INDEPENDENT,
        ((25, 17), (10, 30), (25, 50)),
        (),
        null=0.5,
        alternatives=(),
        has_sieve=False,
    ),
    # Their nulls allow for common factors, which tools/factor_study.py varies.
    "cce": Family(
        (pc.CCECointegration,),
        2,
        (*WITH_FACTORS, "planted", "planted, endogenous", *PLACEBOS),
        ((25, 30),),
        (),
        alternatives=(0.5,),
        has_sieve=False,
    ),
    "panic": Family(
        (pc.PANIC,),
        1,
        (*WITH_FACTORS, *SHOCKS),
        ((25, 30),),
        (),
        alternatives=(0.8,),
        has_sieve=False,
    ),
    # These are built for other shapes. A shared trend is among their alternatives.
    "traces": Family(
        (pc.TraceUnitRoot, pc.CommonTrends),
        1,
        without(SERIES, "shared trends"),
        ((10, 30), (25, 50)),
        (),
        power_shape=(10, 50),
        has_sieve=False,
    ),
    # The real series are too short for these two, or too few.
    "stacked": Family(
        (pc.StackedRank,),
        2,
        without(SYSTEMS, "shared trends"),
        ((3, 50), (3, 100)),
        (),
        power_shape=(3, 100),
        has_sieve=False,
    ),
    "short": Family(
        (pc.JuodisRank,),
        2,
        SYSTEMS,
        ((250, 6), (250, 12)),
        (),
        power_shape=(250, 12),
        has_sieve=False,
    ),
}
JOINT = pc.JointCointegration
CLOSE_UPS = {
    "growth": close_up(pc.ImPesaranShin, "strong factor", (48, 17), 1, (0,)),
    "common shocks": close_up(JOINT, "strong factor", (25, 40), 2, (0.6,)),
    "four regressors": close_up(JOINT, "four regressors", (14, 31), 2, (0.5,)),
    "shared trends": close_up(JOINT, "shared trends", (25, 40), 2, (0.5,)),
    "noise": close_up(JOINT, "noise", (25, 40), 2, (0.8,)),
    "spurious": close_up(pc.McCoskeyKao, "plain", (25, 50), 2, (1,), null=0.5),
    "real series": close_up(JOINT, "planted", (15, 29), 2, (0.7,)),
}
CELL = ["model", "key", "design", "n_units", "n_periods"]


def replications(family, cells, panels, folder, **keywords):
    """A row for each panel and statistic, at rank 0. A cell is (name, shape, root)."""
    specs = [Spec(model, ranks=[0], **keywords) for model in family.models]
    designs = [design(*cell, family.n_variables) for cell in cells]
    found = study(specs, designs, panels, folder)
    rows = found.replications()
    rows = rows[rows["null_rank"].isna() | (rows["null_rank"] == 0)]
    sides = found.rejections().groupby(["model", "key"])["side"].first()
    fields = pd.DataFrame(map(shown_fields, designs)).dropna(axis=1, how="all")
    named = fields.assign(name=[name for name, _, _ in cells])
    rows = rows.join(sides, on=["model", "key"]).merge(named, "left", list(fields))
    rows["design"] = rows["name"]
    rows["root"] = rows["root"].fillna(1) if "root" in rows else 1
    rows["model"] = rows["key"].map(MEMBERS).fillna(rows["model"])
    return rows


def rejection_rates(rows, **rejects):
    by_cell = rows.assign(**rejects).groupby([*CELL, "root"], sort=False)
    rates = by_cell[list(rejects)].mean()
    return rates.assign(
        panels=by_cell.size(), failed=by_cell.size() - by_cell["stat"].count()
    )


def other_rates(family, cells, panels, folder, **keywords):
    """Of another kind of p-value, on the first of the default's panels."""
    rows = replications(family, cells, panels, folder, **keywords)
    return rejection_rates(rows, rate=rows["pvalue"] <= 0.05)["rate"]


def size(family, given, folder):
    panels, reps = given.panels, given.reps
    own = replications(family, family.size_cells(), panels, folder("size"), reps=reps)
    rates = rejection_rates(
        own, default=own["pvalue"] <= 0.05, asymptotic=own["pvalue_asymptotic"] <= 0.05
    )
    longest, half = family.cells(family.shapes[-1:], [family.null]), -(-panels // 2)
    rates["simulated"] = other_rates(
        family, longest, half, folder("simulated"), inference="simulated"
    )
    if family.has_sieve:
        rates["sieve"] = other_rates(
            family, longest, half, folder("sieve size"), inference="sieve", reps=reps
        )
    return rates.assign(measure="size").reset_index()


def power(family, given, folder):
    """Of the default, and of an oracle that knows each design's critical value."""
    shapes, cells = [family.power_shape], family.power_cells()
    panels = max(int(given.panels * family.power_share), 1)
    rows = replications(family, cells, panels, folder("power"), reps=POWER_REPS)
    nearest = family.cells(shapes, [min(family.null, ALMOST_ONE)])
    null = replications(
        family, nearest, 5 * given.panels, folder("oracle"), inference="asymptotic"
    )
    for frame in (rows, null):
        frame["leftward"] = frame["stat"].where(frame["side"] == "left", -frame["stat"])
    critical = null.groupby(CELL)["leftward"].quantile(0.05).rename("critical")
    rows = rows.join(critical, on=CELL)
    # A placebo has no null beside it, and the joint statistic is made from the draws.
    is_known = rows["critical"].notna() & (rows["key"] != "joint")
    oracle = (rows["leftward"] < rows["critical"]).astype(float).where(is_known)
    rates = rejection_rates(rows, default=rows["pvalue"] <= 0.05, oracle=oracle)
    if family.has_sieve:
        first = family.cells(shapes, family.alternatives[:1])
        how = {"inference": "sieve", "reps": POWER_REPS}
        rates["sieve"] = other_rates(family, first, panels, folder("sieve"), **how)
    return rates.assign(measure="power").reset_index()


def run_family(name, given):
    part = "board" if name in FAMILIES else "close-up"
    family = (FAMILIES | CLOSE_UPS)[name]

    def folder(study):
        return given.checkpoint and Path(given.checkpoint, f"{part}, {name}, {study}")

    parts = [size(family, given, folder)]
    if family.alternatives:
        parts.append(power(family, given, folder))
    return pd.concat(parts).assign(part=part).reindex(columns=scoreboard_page.COLUMNS)


def merged(old, new):
    """The new rows, in the place of those tests' old ones."""

    def owners(rates):  # close-ups of one test differ in their design
        design = rates["design"].where(rates["part"] == "close-up", "")
        return rates["part"] + rates["model"] + design

    order = pd.Index(pd.concat([owners(old), owners(new)]).unique())
    rates = pd.concat([old[~owners(old).isin(owners(new))], new], ignore_index=True)
    return rates.iloc[order.get_indexer(owners(rates)).argsort(kind="stable")]


def report(old, new):
    """Print the mean headline rates of the cells in both runs, and the worst sizes."""
    new, cell = scoreboard_page.headline(new), ["part", "measure", *CELL, "root"]
    both = new.merge(old, on=cell, suffixes=("", "_before"))
    for measure, own in both.groupby("measure"):
        before, now = (percent(own[c].mean()) for c in ("default_before", "default"))
        print(f"  mean {measure} in {len(own)} old cells: was {before}, is {now}")
    sizes = new.query("measure == 'size' and n_periods >= 25 and default > 0.12")
    for row in sizes.itertuples():
        where = f"{row.design}, N={row.n_units}, T={row.n_periods}"
        print(f"  {row.model} rejects {percent(row.default)} on {where}")


def main():
    given = options(
        __doc__,
        panels=200,
        reps=39,
        checkpoint=None,
        families=",".join(["close-ups", *FAMILIES]),
        csv=str(scoreboard_page.RATES),
    )
    names = given.families.replace("close-ups", ",".join(CLOSE_UPS)).split(",")
    names, known = [name.strip() for name in names], [*FAMILIES, *CLOSE_UPS]
    if unknown := [name for name in names if name not in known]:
        raise SystemExit(f"No family {unknown[0]!r}. Choose among: {', '.join(known)}.")
    path = Path(given.csv)
    for name in names:
        start, new = time.monotonic(), run_family(name, given)
        print(f"Done: {name}, in {(time.monotonic() - start) / 60:.1f} minutes")
        old = scoreboard_page.all_rates(
            path if path.exists() else scoreboard_page.RATES
        )
        merged(old, new).to_csv(path, index=False, float_format="%.4g")
        report(old, new)
    if path == scoreboard_page.RATES:
        scoreboard_page.main()


if __name__ == "__main__":
    main()
