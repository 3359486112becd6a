"""Error-correction regressions, one unit at a time, with pandas doing the shifts."""

from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm

from tests.plain.series import TERMS, long_run, ols


def columns(unit, trend, own, lags, leads=0, current_x=False):
    """dy, then its regressors; `unit` is (time, variable) with y first."""
    levels = pd.DataFrame(unit)
    change, regressors = levels.diff(), levels.columns[1:]
    found = {"dy": change[0], "y": levels[0].shift()}
    found |= {f"x{k}": levels[k].shift(0 if current_x else 1) for k in regressors}
    found |= {f"t{j}": levels.index**j * 1.0 for j in range(TERMS[trend])}
    found |= {f"own{j}": change[0].shift(j) for j in range(1, own + 1)}
    for k, j in product(regressors, range(-leads, lags + 1)):
        found[f"dx{k},{j}"] = change[k].shift(j)
    return pd.DataFrame(found)


def regress(frame):
    frame = frame.dropna()
    return sm.OLS(frame["dy"], frame.drop(columns="dy")).fit()


def best(candidates, criterion="aic", one_sample=True):
    """The key of the best frame; the last is the largest."""
    rows = list(candidates.values())[-1].dropna().index if one_sample else slice(None)
    return min(
        candidates, key=lambda k: getattr(regress(candidates[k].loc[rows]), criterion)
    )


def best_shifts(unit, trend, lags, leads, one_sample=True):
    frames = {(p, q): columns(unit, trend, p, p, q) for p, q in product(lags, leads)}
    return best(frames, one_sample=one_sample)


def westerlund(units, trend, orders, bandwidth):
    """Gt, Ga, Pt and Pa, for each unit's (lags, leads)."""

    def fit_one(unit, lags, leads):
        frame = columns(unit, trend, lags, lags, leads)
        fit = regress(frame)
        kept = [name for name in fit.params.index if not name.startswith("dx")]
        u = (frame["dy"] - frame[kept] @ fit.params[kept]).dropna().to_numpy()
        dy = np.diff(unit[:, 0])
        dy = dy - dy.mean() * (trend == "ct")
        scale = np.sqrt(long_run(u, bandwidth)[2] / long_run(dy, bandwidth)[2])
        return frame.dropna(), fit, scale

    fits = [fit_one(unit, *order) for unit, order in zip(units, orders, strict=True)]
    gt = np.mean([fit.tvalues["y"] for _, fit, _ in fits])
    ga = np.mean([fit.df_resid * fit.params["y"] / scale for _, fit, scale in fits])
    sums = np.zeros(4)
    for unit in units:
        frame, fit, scale = fit_one(unit, *np.mean(orders, axis=0).astype(int))
        others = frame.drop(columns=["dy", "y"]).to_numpy()
        y, dy = (ols(frame[name].to_numpy(), others)[1] for name in ("y", "dy"))
        sums += [y @ dy / scale, y @ y, fit.ssr / scale**2, fit.df_resid]
    alpha = sums[0] / sums[1]
    return [
        gt,
        ga,
        alpha * np.sqrt(sums[1] * sums[3] / sums[2]),
        alpha * sums[3] / len(units),
    ]


def pooled_loglik(frames, slopes):
    """Of the pooled mean group, and each unit's regression."""
    fits = []
    for frame in frames:
        x = [f"x{k + 1}" for k in range(len(slopes))]
        fits.append(
            regress(frame.assign(y=frame["y"] - frame[x] @ slopes).drop(columns=x))
        )
    return sum(fit.llf for fit in fits), fits
