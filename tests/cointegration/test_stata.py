"""convention="stata" against recorded output of xtcointtest."""

import re

import numpy as np
import pytest

import panelcoint as pc
from tests.models import Case, assert_same
from tests.panels import expected, reference_data, unbalance, walks

CLASSES = {"kao": "Kao", "pedroni": "Pedroni", "westerlund": "WesterlundVR"}
KEYS = {
    "modified_df_t": "df_rho_star",
    "df_t": "df_t_star",
    "adf_t": "adf",
    "unadjusted_modified_df_t": "df_rho",
    "unadjusted_df_t": "df_t",
}


def translate(text):
    options = {"convention": "stata", "time_effects": "demean" in text}
    options["trend"] = "ct" if "trend" in text else "n" if "noconstant" in text else "c"
    if lags := re.search(r"lags\((?:(\w+) )?(\d+)\)", text):
        options |= {"lags": lags[1] or int(lags[2]), "max_lags": int(lags[2])}
    if kernel := re.search(r"kernel\((\w+) (\w+)\)", text):
        options["kernel"] = kernel[1].replace("quadraticspectral", "qs")
        options["bandwidth"] = None if kernel[2] == "nwest" else int(kernel[2])
    return options


def test_every_recorded_run():
    for run in expected("stata_xtcointtest")["entries"]:
        command, _, text = run["command"].partition(",")
        _, test, y, *x = command.split()
        data = reference_data(run["data"]).rename(columns={"t": "year"})
        result = Case(CLASSES[test], translate(text)).fit(data, f"{y} ~ {'+'.join(x)}")
        ratio = {"variance_ratio": "panel_vr" if "allpanels" in text else "group_vr"}
        for name, value in run["values"].items():
            key = (KEYS | ratio).get(name, name.removesuffix("_t"))
            if "doubtful" in run and key == "panel_rho":  # undo Stata's wrong sign
                value += 2 * 25.889 * (result.n_units / 143.561) ** 0.5
            assert result.table.loc[key, "stat"] == pytest.approx(value, abs=1e-5), run
        if reported := run.get("reported"):
            used = result.units[["bandwidth", "lags"]].mean()
            assert_same(used, [reported["hac_lags_mean"], reported["adf_lags"]], 1e-5)


@pytest.mark.parametrize("name", ["Pedroni", "Kao"])
@pytest.mark.parametrize("options", [{}, {"lags": "aic", "kernel": "qs"}, {"lags": 0}])
def test_replicates_are_treated_like_the_data(name, options):
    data = unbalance(walks(6, 40, memory=0.4))
    model = Case(name, {"convention": "stata", **options}).model(data)
    values, layout = model.sample.adjusted, model.sample.layout
    panels = np.concatenate([values, layout.trim(values**3)], axis=2)
    cubed = Case(name, model.options).numbers(
        data.assign(y=data["y"] ** 3, x=data["x"] ** 3)
    )
    with np.errstate(all="ignore"):
        both = model.procedure().method.stats(panels, layout)
    assert_same(both, [model.fit(reps=19).table["stat"], cubed[:, 0]])


def test_options_that_stata_lacks(base):
    with pytest.raises(pc.OptionError, match="convention='stata', lags must be"):
        Case("Kao").fit(base, convention="stata", lags="maic")
