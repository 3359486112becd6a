"""Typical mistakes of a user. `python -m tools.check_types` wants an error on each."""

import panelcoint as pc

data = pc.datasets.load_oecd().set_index(["country", "year"])
formula = "log_cons ~ log_gdp"
test = pc.Pedroni.from_formula(formula, data).fit()
estimate = pc.PanelDOLS.from_formula(formula, data).fit()

pc.Pedronni.from_formula(formula, data)  # mistake: a class
pc.Pedroni.from_formula(formula, data, bandwith=3)  # mistake: an option
pc.Pedroni.from_formula(formula, data, trend="trend")  # mistake: a value
pc.PanelDOLS.from_formula(formula, data, lags="AIC")  # mistake: a value
pc.PanelDOLS.from_formula(formula, data, time_effects="yes")  # mistake: a type
pc.Kao.from_formula(formula, data).fit(inference="bootstrapped")  # mistake: a value
pc.CCE.from_formula(formula, data).fit(reps="999")  # mistake: a type
print(test.p_value)  # mistake: an attribute
print(estimate.std_errors)  # mistake: an attribute
print(estimate.rank)  # mistake: the attribute of another kind of result
print(pc.analyze(formula, data).verdit)  # mistake: an attribute

# These are right.
print(pc.PanelJohansen.from_formula(formula, data, trend="rt").fit().select_rank())
print(pc.PanelARDL.from_formula(formula, data, subset=[]).fit().short_run)
print(pc.PanelVECM.from_formula(formula, data, lags={"USA": 1}).fit().irf())
print(pc.LSDV(data["log_cons"], data["log_gdp"]).fit().model.exog_names)
print(test.pvalue < 0.05, estimate.conf_int(), estimate.diagnostics().table)
