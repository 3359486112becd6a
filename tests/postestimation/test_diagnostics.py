import pytest

import panelcoint as pc

DATA = pc.datasets.load_oecd().set_index(["country", "year"])


def said(result):
    return " ".join(str(result).split())


def test_a_cd_that_uncertain_slopes_swamp_names_the_test_to_use():
    fit = pc.PanelVECM.from_formula("log_cons + log_gdp", DATA).fit(cov_type="kernel")
    with pytest.warns(pc.PanelWarning, match="cannot tell.*differences=True"):
        found = fit.diagnostics(reps=39)
    assert found.table.loc["cd", "raw"] > 80
    assert "cannot show whether there is correlation" in said(found)
    assert "Use PesaranCD" in said(found)
    named = pc.PesaranCD.from_formula("log_cons ~ log_gdp", DATA, differences=True)
    assert named.fit(reps=39).pvalue <= 0.05


def test_a_cd_that_rejects_needs_no_other_test():
    fit = pc.LSDV.from_formula("log_cons ~ log_gdp", DATA).fit(cov_type="kernel")
    assert "PesaranCD" not in said(fit.diagnostics(reps=39))
