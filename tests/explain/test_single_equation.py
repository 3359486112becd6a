"""Unit root and cointegration tests: every step follows from those before it."""

import numpy as np
from scipy import stats

from tests.explain.reader import (
    BREAKS,
    DUMMY,
    UNTIDY,
    cases,
    changes,
    close,
    diff,
    given_the_rest,
    read,
    shifted,
    squared_sums,
)
from tests.explain.test_estimators import dsur_system, dynamic_fits, fmols_corrections
from tests.plain.series import adf_columns, ols, powers

QUICK = {"inference": "asymptotic", "reps": 9}
STATA = {"convention": "stata", "panel": "unbalanced"}


def regression(data, D):
    coefs, u = ols(data[:, 0], data[:, 1:], D)
    return coefs[: data.shape[1] - 1], u


def check_residuals(s, terms="D"):
    b, u = s.each(regression, "data", terms)
    s.check(b=b, u=u)


def adf_sums(series, p, D=None):
    """Rows, and the sums of squares and products once the lags are taken out."""
    change, level, lagged = adf_columns(series, p)
    fixed = [] if D is None else [D[p + 1 :]]
    change, level = (ols(v, *lagged, *fixed)[1] for v in (change, level))
    Q, P = level @ level, level @ change
    return len(level), Q, P, change @ change - P**2 / Q


def check_adf(s, sums):
    s.given("p")
    s.check(**dict(zip(("n", "Q", "P", "SSR"), sums(), strict=True)))


def check_shocks(s, as_stata=False):
    s.check(mu=[ols(u[1:], u[:-1])[1] for u in s.u])
    s.given("M")
    series = [mu - as_stata * mu.mean() for mu in s.mu]
    _, one_sided, total = s.long_run(series, s.M - as_stata)
    s.check(omega2=total, lambda_=one_sided)


def check_standardised(s, is_mean=False):
    s.given("m", "v")
    s.check(stat=(s.raw * np.sqrt(s.N) ** is_mean - s.m * np.sqrt(s.N)) / np.sqrt(s.v))
    close(s.raw, s.result.table["raw"])
    s.finish_test()


@cases(
    UNTIDY | {"fit": {"inference": "simulated"}},
    {"trend": "ct", "kernel": "qs", "bandwidth": "andrews", "lags": 2},
    {"trend": "n", "kernel": "ar", "weighted": False, "formula": "y ~ x"},
    {"fit": {"inference": "bootstrap"}},
    BREAKS,
    DUMMY,
    STATA,
    STATA | {"trend": "ct", "bandwidth": 2, "lags": "aic", "time_effects": True},
    STATA | BREAKS | {"kernel": "parzen"},
)
def test_pedroni(options):
    s = read("Pedroni", options, **QUICK)
    as_stata, T = bool(s.model.convention), s.T
    check_residuals(s, "trends" if as_stata else "D")
    if as_stata:
        s.given("M_xi")
        xi = [diff(data) - diff(data).mean(axis=0) for data in s.data]
        s.check(Omega=s.long_run(xi, s.M_xi - 1)[2])
        s.check(L2=given_the_rest(s.Omega))
        T = T.max() - 1
    else:
        s.check(eta=s.each(lambda y, D: regression(diff(y), diff(D))[1], "data", "D"))
        s.given("M_eta")
        s.check(L2=s.long_run(s.eta, s.M_eta)[2])
    check_shocks(s, as_stata)
    s.check(A=[u[:-1] @ u[:-1] for u in s.u] / T**2)
    s.check(B=([u[:-1] @ diff(u) for u in s.u] - (s.T - 1) * s.lambda_) / T)
    s.given("p")

    def stata_sums(u, p):
        change, level, lagged = adf_columns(u, p)
        return level @ level, level @ change, ols(change, level, *lagged)[1].var()

    if as_stata:
        Q, P, s2 = np.array(s.each(stata_sums, "u", "p"))
    else:
        _, Q, P, ssr = np.array(s.each(adf_sums, "u", "p"))
        s2 = ssr / (T - 2 * s.p - 2)
    s.check(A_star=Q / T**2, B_star=P / T, s2=s2)
    s.check(rho=s.B / s.A, pp=s.B / np.sqrt(s.omega2 * s.A))
    s.check(adf=s.B_star / np.sqrt(s.s2 * s.A_star))
    s.check(w=1 / s.L2 if s.model.weighted else np.full(s.N, 1 / s.L2.mean()))
    A, B, omega2, A_star, B_star, s2 = (
        np.mean(s.w * term) for term in (s.A, s.B, s.omega2, s.A_star, s.B_star, s.s2)
    )
    s.check(A_bar=A, B_bar=B, omega2_bar=omega2)
    s.check(A_bar_star=A_star, B_bar_star=B_star, s2_bar=s2)
    ratios = {
        "panel_adf": B_star / np.sqrt(s2 * A_star),
        "panel_v": 1 / A,
        "panel_rho": B / A,
        "panel_pp": B / np.sqrt(omega2 * A),
        **{f"group_{name}": getattr(s, name).mean() for name in ("adf", "rho", "pp")},
    }
    s.check(raw={key: np.sqrt(s.N) * ratio for key, ratio in ratios.items()})
    check_standardised(s)


def pooled(outcomes, regressors):
    """One regression for all units: its coefficients, and each unit's residuals."""
    b = ols(np.concatenate(outcomes), np.concatenate(regressors))[0]
    pairs = zip(outcomes, regressors, strict=True)
    return b, [y - x.reshape(len(y), -1) @ b for y, x in pairs]


@cases(
    UNTIDY,
    {"kernel": "ar", "lags": 2},
    {"kernel": "qs", "bandwidth": "newey-west"},
    BREAKS,
    DUMMY,
    STATA,
    STATA | {"lags": 2, "bandwidth": 3},
)
def test_kao(options):
    s = read("Kao", options, **QUICK)
    as_stata = int(bool(s.model.convention))
    within = s.each(lambda y, D: ols(y[as_stata:], D[as_stata:])[1], "data", "D")
    b, u = pooled([v[:, 0] for v in within], [v[:, 1:] for v in within])
    s.check(b=b, u=u)

    def t_ratio(n, Q, P, C):
        n, Q, P, C = map(np.sum, (n, Q, P, C))
        return P / np.sqrt(Q * (C - P**2 / Q) / n)

    n, Q, P, ssr = np.array(s.each(lambda u: adf_sums(u, 0), "u"))
    s.check(n=n, Q=Q, P=P, C=ssr + P**2 / Q)
    s.check(rho=1 + s.P.sum() / s.Q.sum(), t_rho=t_ratio(s.n, s.Q, s.P, s.C))
    s.given("p")
    n, Q, P, ssr = np.array(s.each(adf_sums, "u", "p"))
    if as_stata:
        change, level, lagged = s.each(adf_columns, "u", "p")
        columns = [np.column_stack([a, *b]) for a, b in zip(level, lagged, strict=True)]
        coefs, resid = pooled(change, columns)
        n, P, ssr = s.n, coefs[0] * Q, [e @ e for e in resid]
    s.check(n_star=n, Q_star=Q, P_star=P, C_star=ssr + P**2 / Q)
    s.check(t_ADF=t_ratio(s.n_star, s.Q_star, s.P_star, s.C_star))
    if as_stata:
        shocks = [
            pooled([y[1:, j] for y in s.data], [y[:-1, j] for y in s.data])[1]
            for j in range(3)
        ]
        s.check(xi=[np.column_stack(own) for own in zip(*shocks, strict=True)])
    else:
        s.check(xi=s.each(lambda y, D: ols(diff(y), diff(D))[1], "data", "D"))
    s.given("M")
    xi = [own - as_stata * own.mean(axis=0) for own in s.xi]
    Sigma, _, Omega = s.long_run(xi, s.M - as_stata)
    s.check(Sigma=Sigma, Omega=Omega)
    s.check(
        sigma2=given_the_rest(s.Sigma.mean(0)), omega2=given_the_rest(s.Omega.mean(0))
    )
    s.check(q=s.sigma2 / s.omega2, T_bar=(s.n if as_stata else s.T).mean())
    N, q, bias = s.N, s.q, np.sqrt(s.N) * s.T_bar * (s.rho - 1)
    s.check(raw=[s.t_ADF, bias, s.t_rho, bias, s.t_rho])
    shift, scale = np.sqrt(6 * N * q) / 2, np.sqrt(0.5 / q + 0.3 * q)
    stat = {
        "adf": (s.t_ADF + shift) / scale,
        "df_rho_star": (bias + 3 * q * np.sqrt(N)) / np.sqrt(3 + 7.2 * q**2),
        "df_t_star": (s.t_rho + shift) / scale,
        "df_rho": (bias + 3 * np.sqrt(N)) / np.sqrt(10.2),
        "df_t": np.sqrt(1.25) * s.t_rho + np.sqrt(1.875 * N),
    }
    s.check(stat=stat)
    s.finish_test()


@cases(UNTIDY, {"trend": "ct"}, BREAKS, STATA)
def test_westerlund_vr(options):
    s = read("WesterlundVR", options, **QUICK)
    check_residuals(s)
    T = s.T.max() if s.model.convention else s.T
    s.check(E=s.each(squared_sums, "u") / T**4, U=[u @ u for u in s.u] / T**2)
    s.check(vr=s.E / s.U)
    s.check(raw=np.sqrt(s.N) * np.array([s.vr.mean(), s.E.sum() / s.U.sum()]))
    check_standardised(s)


def combinations(p):
    N, fisher = len(p), -2 * np.log(p).sum()
    c = np.sqrt(3 * (5 * N + 4) / (np.pi**2 * N * (5 * N + 2)))
    return {
        "inverse_normal": stats.norm.ppf(p).sum() / np.sqrt(N),
        "fisher": fisher,
        "logit": c * np.log(p / (1 - p)).sum(),
        "modified_fisher": (fisher - 2 * N) / (2 * np.sqrt(N)),
    }


@cases(
    {"lags": 1, "formula": "y ~ x"},
    UNTIDY | {"unit_pvalues": "asymptotic"},
    {"unit_test": "pp", "trend": "ct", "unit_pvalues": "asymptotic"},
    BREAKS | {"unit_pvalues": "asymptotic"},
)
def test_fisher(options):
    s = read("FisherCointegration", options, **QUICK)
    check_residuals(s)
    if s.model.unit_test == "adf":
        check_adf(s, lambda: s.each(adf_sums, "u", "p"))
        s.check(tau=s.P / np.sqrt(s.Q * s.SSR / (s.n - s.p - 1)))
    else:
        check_shocks(s)
        n, Q, P, _ = np.array(s.each(lambda u: adf_sums(u, 0), "u"))
        s.check(tau=(P - n * s.lambda_) / np.sqrt(s.omega2 * Q * n / s.T))
    s.given("unit_p")
    s.check(stat=combinations(s.unit_p))
    s.finish_test()


def error_correction(data, trends, D, p, q):
    """Westerlund's regression: degrees of freedom, sums, and the series u."""
    dummies, dy, dx = D[:, trends.shape[1] :], changes(data[:, 0]), changes(data[:, 1:])

    def others(rows):
        lagged = (
            shifted(dummies, range(p + 2), rows),
            shifted(dy, range(1, p + 1), rows),
        )
        return np.column_stack([trends[rows], *lagged, data[rows - 1, 1:]])

    rows = np.arange(p + 1, len(data) - q)
    rest = np.column_stack([others(rows), shifted(dx, range(-q, p + 1), rows)])
    level, change = (ols(v, rest)[1] for v in (data[rows - 1, 0], dy[rows]))
    coefs, e = ols(dy[rows], data[rows - 1, 0], rest)
    df = len(rows) - 1 - np.linalg.matrix_rank(rest)
    rows = np.arange(p + 1, len(data))
    kept = np.column_stack([data[rows - 1, 0], others(rows)])
    u = dy[rows] - kept @ coefs[: kept.shape[1]]
    return df, level @ level, level @ change, e @ e, u


@cases(
    UNTIDY | {"bandwidth": 2},
    {"trend": "ct", "lags": 1, "leads": 1, "kernel": "ar", "bandwidth": 1},
    {"trend": "n", "leads": "aic", "max_leads": 1, "kernel": "qs", "bandwidth": 3},
    BREAKS | {"bandwidth": 2},
)
def test_westerlund_ecm(options):
    s = read("WesterlundECM", options, **QUICK)

    def check_sums(star):
        names = "data", "trends", "D", f"p{star}", f"q{star}"
        *sums, u = s.each(error_correction, *names)
        names = (name + star for name in ("n", "Q", "P", "SSR"))
        s.check(**dict(zip(names, sums, strict=True)))
        return u

    s.given("p", "q")
    u = check_sums("")
    s.check(alpha=s.P / s.Q)
    s.check(t=s.alpha * np.sqrt(s.n * s.Q / s.SSR), u=u)
    s.check(dy=s.each(lambda y, D: ols(diff(y[:, 0]), diff(D))[1], "data", "D"))
    s.given("M_u")
    s.check(omega2_u=s.long_run(s.u, s.M_u)[2])
    s.given("M_dy")
    s.check(omega2_dy=s.long_run(s.dy, s.M_dy)[2])
    s.check(kappa=np.sqrt(s.omega2_u / s.omega2_dy))
    s.check(p_star=[s.p.sum() // s.N] * s.N, q_star=[s.q.sum() // s.N] * s.N)
    u = check_sums("_star")
    s.check(kappa_star=np.sqrt(s.long_run(u, s.M_u)[2] / s.omega2_dy))
    alpha = (s.P_star / s.kappa_star).sum() / s.Q_star.sum()
    s2 = (s.SSR_star / s.kappa_star**2).sum() / s.n_star.sum()
    raw = {
        "gt": s.t.mean(),
        "ga": np.mean(s.n * s.alpha / s.kappa),
        "pt": alpha * np.sqrt(s.Q_star.sum() / s2),
        "pa": s.n_star.mean() * alpha,
    }
    s.check(raw=raw)
    check_standardised(s, s.result.table.index != "pt")


@cases(
    UNTIDY | {"formula": "y ~ x"},
    {"trend": "ct", "leads": 1, "lags": 2, "bandwidth": 0},
    BREAKS,
    UNTIDY | {"estimator": "fmols"},
    {"kernel": "ar"},
    {"estimator": "dsur", "panel": "two units", "leads": 0, "lags": 1},
)
def test_mccoskey_kao(options):
    s = read("McCoskeyKao", options, **QUICK)
    if s.model.estimator == "fmols":
        fmols_corrections(s, "unit", "unit", None)
        errors = s.each(lambda y, x, b: y - x @ b, "y_plus", "x_tilde", "b")
        s.check(u_plus=[ols(e, D[1:])[1] for e, D in zip(errors, s.D, strict=True)])
        u = s.u_plus
    else:
        if s.model.estimator == "dsur":
            dsur_system(s, "all")
            s.check(u=s.each(lambda y, x, b: y - x @ b, "y_tilde", "x_tilde", "b"))
        else:
            n, u, _, _, b = dynamic_fits(s, [np.ones(T, bool) for T in s.T])
            s.check(n=n, b=b, u=u)
        s.given("M")
        s.check(omega2=s.long_run(s.u, s.M)[2])
        u = s.u
    s.check(E=np.array([*map(squared_sums, u)]) / s.n**2)
    s.check(raw=s.E.sum() / s.omega2.sum())
    check_standardised(s, is_mean=True)


@cases({"fit": {"inference": "simulated"}}, UNTIDY | {"trend": "ct"}, BREAKS)
def test_joint(options):
    s = read("JointCointegration", options, **QUICK)
    s.given("member_stat")
    s.check(w=[1 / 6, 1 / 2, 1 / 6, 1 / 6] if s.model.trend == "c" else [1 / 3] * 3)
    p = stats.norm.cdf(s.member_stat)
    if s.result.null_draws is not None:
        draws = s.result.null_draws.to_numpy()[:, 1:]
        every = np.vstack([s.member_stat, draws])
        z = (s.member_stat - every.mean(axis=0)) / every.std(axis=0)
        p = ((draws < s.member_stat).sum(axis=0) + stats.norm.cdf(z)) / len(every)
    s.check(member_p=p)
    s.check(stat=[min(s.member_p / s.w), *s.member_stat])
    s.finish_test()


def check_unit_root_regression(s):
    def sums(data, p, trends):
        return adf_sums(data[:, 0], p, trends)

    check_adf(s, lambda: s.each(sums, "data", "p", "trends"))


@cases(
    UNTIDY | {"lags": 1}, {"trend": "ct"}, BREAKS, DUMMY, STATA | {"time_effects": True}
)
def test_im_pesaran_shin(options):
    s = read("ImPesaranShin", options, "y", **QUICK)
    check_unit_root_regression(s)
    df = s.n - s.p - s.trends[0].shape[1] - 1
    s.check(t=s.P / np.sqrt(s.SSR / df * s.Q))
    s.given("E", "V")
    s.check(raw=s.t.mean(), stat=(s.t - s.E).sum() / np.sqrt(s.V.sum()))
    s.finish_test()


@cases(
    UNTIDY,
    {"trend": "ct", "convention": "differenced"},
    {"trend": "n", "kernel": "ar"},
    BREAKS,
    STATA | {"trend": "n", "lags": "aic"},
)
def test_levin_lin_chu(options):
    s = read("LevinLinChu", options, "y", **QUICK)
    check_unit_root_regression(s)
    s.check(sigma2=s.SSR / s.n)
    s.check(Q_star=s.Q / s.sigma2, P_star=s.P / s.sigma2)
    s.check(C_star=s.n + s.P_star**2 / s.Q_star, delta=s.P_star.sum() / s.Q_star.sum())
    s.check(s2=(s.C_star - s.delta * s.P_star).sum() / s.n.sum())
    s.check(se=np.sqrt(s.s2 / s.Q_star.sum()))
    s.check(raw=s.delta / s.se)
    terms = s.trends[0].shape[1] - (s.model.convention == "differenced")
    s.check(v=[ols(diff(y[:, 0]), powers(len(y) - 1, terms))[1] for y in s.data])
    s.given("M")
    s.check(omega2=s.long_run(s.v, s.M)[2])
    s.check(S=np.sqrt(s.omega2 / s.sigma2))
    s.check(S_bar=s.S.mean())
    s.given("mu_star", "sigma_star")
    bias = s.mu_star * s.S_bar * s.se * s.n.sum() / s.s2
    s.check(stat=(s.raw - bias) / s.sigma_star)
    s.finish_test()


@cases(UNTIDY, {"trend": "ct"}, BREAKS)
def test_variance_ratio(options):
    s = read("VarianceRatio", options, "y", **QUICK)
    s.check(u=s.each(lambda y, D: ols(y[:, 0], D)[1], "data", "trends"))
    s.check(G=[u @ u for u in s.u] / s.T**2, K=s.each(squared_sums, "u") / s.T**4 * 2)
    s.check(ratio=s.G / s.K)
    s.check(raw=[s.ratio.mean(), s.G.sum() / s.K.sum()])
    check_standardised(s, is_mean=True)


def check_traces(s):
    s.check(u=s.each(lambda y, D: ols(y, D)[1], "data", "trends"))
    series, T = np.hstack(s.u), s.T[0]
    polynomial = np.polynomial.legendre.legvander(np.linspace(-1, 1, T), s.model.degree)

    def traces(U):
        V, S, inverse = ols(U, polynomial)[1], U.cumsum(axis=0), np.linalg.inv
        J = np.trace((U.T @ U - V.T @ V) @ inverse(V.T @ V))
        return J, np.trace(S.T @ S @ inverse(U.T @ U)) / T**2

    s.check(traces=[traces(series[:, : j + 1]) for j in range(series.shape[1])])
    s.check(stat=s.traces[-1].repeat(len(s.result.table) // 2))
    s.finish_test()


@cases({}, {"trend": "c", "breaks": [2010]})
def test_trace_unit_root(options):
    check_traces(read("TraceUnitRoot", options, "y", **QUICK))


@cases({"panel": "two units"}, {"formula": "y", "direction": "down", "trend": "c"})
def test_common_trends(options):
    check_traces(read("CommonTrends", options, "y + x", **QUICK))
