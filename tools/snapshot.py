"""Hold a change to all that users see: numbers, summaries, warnings and errors.

    python -m tools.snapshot record FOLDER [NAME ...]    # before the change
    python -m tools.snapshot check FOLDER [NAME ...]     # after it

Every model is fitted with each value of each option, on tidy and untidy panels. NAME is
a model, or "analysis" or "simulation"; by default all run, in a few minutes.
"""

import difflib
import inspect
import io
import json
import sys
import traceback
from functools import partial
from pathlib import Path

import numpy as np

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Spec, Stress
from tests.models import CASES
from tests.observed import DRAWS, differences, outcome
from tests.panels import KEYS, cointegrated, unbalance, walks

VALUES = {
    "trend": ["n", "ct", "ctt", "rc", "rt", "cc"],
    "time_effects": [True, "yes"],
    "deterministic": [["step"]],
    "breaks": [[2010], {"A": [2008], "B": [2012]}],
    "break_kind": ["trend"],
    "gaps": ["x"],
    "lags": [0, 2, "bic", "maic", "t-stat", -1, 30, dict.fromkeys("ABCDEFGH", 1)],
    "leads": [1, "bic"],
    "max_lags": [1],
    "max_leads": [1],
    "kernel": ["qs", "ar", "x"],
    "bandwidth": [2, "andrews", -1],
    "convention": ["stata", "eviews", "plm", "xtmg", "gauss", "linked", "panicr"],
    "unit_test": ["pp"],
    "unit_pvalues": ["asymptotic"],
    "estimator": ["fmols", "dsur"],
    "statistic": ["maxeig"],
    "degree": [3, 0],
    "direction": ["down"],
    "period": [1994],
    "instruments": ["changes", "spatial"],
    "instrument_lags": [2],
    "method": [
        *("weighted", "group", "pooled", "mg", "dfe", "ratio", "bc", "iterated"),
        *("box-tiao", "egmm2", "tmle", "cmle", "x"),
    ],
    "n_breaks": [0, 1, 2],
    "rank": [2, 0],
    "maxiter": [1],
    "correction": ["average"],
    "first_stage": ["pooled"],
    "augment": ["own", 1],
    "mean_lags": [1, (1, 2)],
    "order": [(2, 1), "bic", 2],
    "max_order": [2, (2, 2)],
    "factors": [0, 2, "er"],
    "max_factors": [1],
    "signs": [dict(zip("ABCDEFGH", [1, -1] * 4, strict=True))],
    "trim": [0.3, 0.7],
    **dict.fromkeys(("weighted", "standardize", "homogeneous"), (False,)),
    **dict.fromkeys(("differences", "gls", "robust", "collapse", "means"), (True,)),
    **dict.fromkeys(("windmeijer", "truncated", "normalize", "jackknife"), (True,)),
    **dict.fromkeys(("impose", "hartung"), (True,)),
}
PAIRS = [
    {"breaks": [2010], "break_kind": "trend"},
    {"breaks": [2010], "break_kind": "regime"},
    {"breaks": [2010], "trend": "rc"},
    {"time_effects": True, "deterministic": ["step"]},
    {"time_effects": True, "differences": True},
    {"method": "group", "robust": True},
    {"method": "mg", "robust": True},
    {"method": "group", "normalize": True},
    {"weights": np.eye(60, k=1), "instruments": "spatial"},
]


def reloaded(result, **keywords):
    file = io.BytesIO()
    result.save(file, **keywords)
    return pc.load(io.BytesIO(file.getvalue()))


def model_scenarios(case):
    """Name -> (call, whether to follow the methods that draw again)."""
    shape = (60, 7) if case.short else (2, 40) if case.stacked else (8, 40)
    data = cointegrated(*shape, k=3).assign(step=lambda d: 1.0 * (d["year"] > 2003))
    first, shared = data["id"] == data["id"][0], walks(1, shape[1], seed=3)["y"]
    common = np.tile(shared, shape[0])
    known = inspect.signature(case.cls).parameters

    def model(rows=data, formula=None, **options):
        return case.model(rows, formula, **options)

    def fit(rows=data, formula=None, **options):
        return model(rows, formula, **options).fit(**DRAWS)

    yield "default", fit, 1
    yield "options", lambda: dict(sorted(model().options.items())), 0
    yield "saved", lambda: reloaded(fit()), 0
    yield "saved without data", lambda: reloaded(fit(), remove_data=True), 1
    yield "refitted", lambda: reloaded(fit()).model.fit(**DRAWS), 0
    if not case.short:
        yield "influence", lambda: fit().influence(progress=False), 0
    ways = [{"inference": how} for how in ("asymptotic", "simulated", "bootstrap")]
    if case.is_estimator:
        ways = [{"cov_type": how} for how in ("kernel", "cluster", "bootstrap")]
    ways += [{"resample": "iid"}, {"resample": "stationary"}]
    ways += [{"recentre": False}] * (case.name == "StackedRank")
    for way in ways:
        yield str(way), lambda way=way: model().fit(**DRAWS, **way), 0
    single = [{name: v} for name, values in VALUES.items() for v in values]
    for options in single + PAIRS:
        if options.keys() <= known.keys():
            is_deep = not options.keys().isdisjoint({"method", "time_effects"})
            yield str(options)[:70], partial(fit, **options), is_deep
    holes = data.drop(index=[3, shape[1] + 4])
    uneven = unbalance(data, 1 if case.short else 4)
    others = {
        "two regressors": partial(fit, formula="y ~ x + z"),
        "one variable": partial(fit, formula="y"),
        "no intercept": partial(fit, formula="y ~ x - 1"),
        "walks": partial(fit, walks(*shape)),
        "shared trend": partial(fit, data.assign(y=data["y"] - data["x"] + 5 * common)),
        "unbalanced": partial(fit, uneven),
        "unbalanced, time effects": partial(fit, uneven, time_effects=True),
        "holes": partial(fit, holes, gaps="allow"),
        "longest": partial(fit, holes, gaps="longest", short_units="drop"),
        "wild unit": partial(fit, data.assign(y=data["y"] * (1 + 30 * first))),
        "flat regressor": partial(fit, data.assign(x=data["x"] * ~first)),
        "collinear": partial(fit, data.eval("z = x + z / 1e7"), "y ~ x + z"),
        "one unit": partial(fit, data[first]),
        "too short": partial(fit, data.query("year < 1994")),
    }
    for convention in VALUES["convention"] if "convention" in known else ():
        own = partial(fit, uneven, convention=convention)
        others[f"unbalanced, {convention}"] = own
        others[f"time effects, {convention}"] = partial(own, time_effects=True)
    for name, call in others.items():
        yield name, call, name in ("unbalanced", "flat regressor")


def analysis_scenarios():
    data, given = cointegrated(8, 40, k=3), {**KEYS, **DRAWS}
    shocks = np.tile(walks(1, 40, seed=1)["y"], 8)
    panels = {
        "relation": (data, {}),
        "walks": (walks(8, 40), {"trend": "ct"}),
        "factors": (data.assign(y=data.y + shocks, x=data.x + shocks), {}),
        "breaks": (unbalance(data, 3).drop(index=20), {"breaks": [2010]}),
        "short": (cointegrated(60, 8), {}),
    }
    for name, (rows, options) in panels.items():
        yield name, partial(pc.analyze, "y ~ x", rows, **given, **options), 0
    yield "saved", lambda: reloaded(pc.analyze("y ~ x", data, **given)), 0
    yield "roots", partial(pc.unit_root_table, ["y", "x"], data, **given), 0
    yield "causality", partial(pc.causality, "y + x", data, **given), 0
    yield "factor count", partial(pc.count_factors, "y", data, **KEYS), 0

    def table(names, **options):
        models = (getattr(pc, n).from_formula("y ~ x", data, **KEYS) for n in names)
        return pc.compare([m.fit(**DRAWS) for m in models], **options).as_latex()

    yield "tests", partial(table, ["Kao", "PanelJohansen"], statistics="all"), 0
    yield "estimates", partial(table, ["CCE", "PanelARDL"], short_run=True), 0


def simulation_scenarios():
    def study(models, design):
        results = MonteCarlo(models, design, 3).run(progress=False)
        return [results.replications(), results.failures, str(results)]

    for case in CASES:
        design = Stress(
            *(60, 7) if case.short else (2, 40) if case.stacked else (6, 35)
        )
        spec = partial(Spec, case.cls, reps=19, **case.options)
        formula = "y" if case.formula == "y" else None
        ways = [{"inference": how} for how in ("asymptotic", "simulated", "bootstrap")]
        for way in [{}, {"cov_type": "kernel"}] if case.is_estimator else ways:
            make = partial(spec, formula=formula, **way)
            yield f"{case.name} {way}", lambda m=make, d=design: study(m(), d), 0
    shared = [Spec(cls, reps=19) for cls in (pc.Pedroni, pc.Kao, pc.PanelJohansen)]
    yield "shared draws", partial(study, shared, Stress(6, 35)), 0


def main(action, folder, *names):
    groups = {case.name: partial(model_scenarios, case) for case in CASES}
    groups |= {"analysis": analysis_scenarios, "simulation": simulation_scenarios}
    Path(folder).mkdir(exist_ok=True)
    n_changed = 0
    for name in names or groups:
        seen, path = {}, Path(folder) / f"{name}.json"
        for label, call, depth in groups[name]():
            try:
                seen[label] = outcome(call, depth)
            except Exception:
                seen[label] = "CRASH " + traceback.format_exc(-3)
        if action == "record":
            path.write_text(json.dumps(seen))
            continue
        found = list(differences(json.loads(path.read_text()), seen))
        n_changed += len(found)
        print(f"{name}: {len(found)} differences in {len(seen)} scenarios")
        for place, old, new in found[:8]:
            lines = difflib.ndiff(*(str(v)[:3000].splitlines() for v in (old, new)))
            print(place, *(line[:300] for line in lines if line[0] in "+-"), sep="\n  ")
    return bool(n_changed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
