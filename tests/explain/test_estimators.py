"""Single-equation estimators: every step follows from those before it."""

import numpy as np
import pandas as pd
from numpy.linalg import inv, solve
from scipy.linalg import block_diag, sqrtm

from tests.explain.reader import (
    BREAKS,
    DUMMY,
    TIDY,
    UNTIDY,
    cases,
    changes,
    close,
    diff,
    read,
    shifted,
    whole_rows,
)
from tests.panels import cointegrated, walks
from tests.plain.series import default_bandwidth, long_run, ols

CLUSTER = {"cov_type": "cluster"}
TEXTBOOK = {"fit": {"cov_type": "kernel"}}
DRAWS = {"fit": {"cov_type": "mse", "reps": 32}}
POOLINGS = (
    {"method": "group", "trend": "ct", "kernel": "qs", "bandwidth": "andrews"},
    {"method": "weighted", "panel": "unbalanced"} | TEXTBOOK,
    {"method": "group", "normalize": True, "trend": "n", "kernel": "parzen"},
    {"method": "group", "robust": True},
    {"formula": "y ~ x", "kernel": "ar"} | DRAWS,
    BREAKS,
    DUMMY,
)


def times(matrices, vectors):
    return np.einsum("uij,uj->ui", matrices, vectors)


def clustered(bread, scores):
    return bread @ scores.T @ scores @ bread.T * len(scores) / (len(scores) - 1)


def check_covariances(s, textbook, cluster, tolerance=1e-7):
    s.check(tolerance, V_textbook=textbook)
    if s.result.cov_type == "cluster":
        s.check(tolerance, V_cluster=cluster)
    s.finish_estimate()


def check_robust_mean(s):
    s.given("w")
    s.check(b_hat=(s.w * s.b).sum(axis=0) / s.w.sum(axis=0))
    distance = s.w * (s.b - s.b_hat)
    c = np.abs(s.steps["psi"].to_numpy()).sum(axis=0) / np.abs(distance).sum(axis=0)
    s.check(psi=c * distance)
    check_covariances(s, np.diag((s.psi**2).sum(axis=0)), s.psi.T @ s.psi)


def check_pooling(s, xy, Omega_xx=None):
    model = s.model
    if model.robust:
        return check_robust_mean(s)
    is_group = model.method == "group"
    W = inv(s.S_xx) if is_group else np.eye(xy.shape[1]) + 0 * s.S_xx
    if model.method == "weighted" or model.normalize:
        if Omega_xx is None:
            centre = model.trend != "n"
            dx = [diff(y[:, 1:]) - centre * diff(y[:, 1:]).mean(axis=0) for y in s.data]
            s.check(Omega_xx=s.long_run(dx, map(default_bandwidth, s.T))[2])
            Omega_xx = s.Omega_xx
        sd = np.sqrt(np.einsum("uii->ui", Omega_xx))
        roots = [
            d[:, None] * sqrtm(m / np.outer(d, d))
            for m, d in zip(Omega_xx, sd, strict=True)
        ]
        left = np.swapaxes(roots, 1, 2) if is_group else inv(roots)
        W = left @ W / np.sqrt(s.omega2)[:, None, None]
    s.check(W=W)
    s.check(H=(s.W @ s.S_xx).sum(axis=0))
    s.check(b_hat=solve(s.H, times(s.W, xy).sum(axis=0)))
    meat = np.einsum("u,uij,ujk,ulk->il", s.omega2, s.W, s.S_xx, s.W)
    scores = times(s.W @ s.S_xx, s.b - s.b_hat)
    check_covariances(s, inv(s.H) @ meat @ inv(s.H).T, clustered(inv(s.H), scores))


def check_residual_variance(s):
    """The series has zeros where rows are skipped, which do not count in n."""
    s.given("M")
    s.check(omega2=s.long_run(s.u, s.M)[2] * [*map(len, s.u)] / s.n)


@cases(UNTIDY, *POOLINGS, {"fit": {"cov_type": "bootstrap", "reps": 32}})
def test_lsdv(options):
    s = read("LSDV", options, **CLUSTER)

    def within(data, D, present):
        return ols(data * present[:, None], D * present[:, None])[1]

    levels = s.each(within, "data", "D", "present")
    s.check(y_tilde=[v[:, 0] for v in levels], x_tilde=[v[:, 1:] for v in levels])
    s.check(n=s.each(np.sum, "present"), S_xx=[x.T @ x for x in s.x_tilde])
    s.check(S_xy=s.each(np.matmul, "y_tilde", "x_tilde"))
    s.check(b=times(inv(s.S_xx), s.S_xy))
    s.check(u=s.each(lambda y, x, b: y - x @ b, "y_tilde", "x_tilde", "b"))
    check_residual_variance(s)
    check_pooling(s, s.S_xy)


def dynamic_fits(s, present):
    """Each unit's rows, residuals, sums and slopes, at its leads and lags."""
    s.given("q", "p")
    found = []
    for data, D, seen, q, p in zip(s.data, s.D, present, s.q, s.p, strict=True):
        rows, u = whole_rows(seen, p + 1, q), np.zeros(len(data))
        shifts = shifted(changes(data[:, 1:]), range(-q, p + 1), rows)
        tilde = ols(data[rows], D[rows], shifts)[1]
        y, x = tilde[:, 0], tilde[:, 1:]
        b, u[rows] = ols(y, x)
        found.append((len(rows), u[p + 1 : len(u) - q], x.T @ x, y @ x, b))
    return zip(*found, strict=True)


@cases(UNTIDY, *POOLINGS, {"leads": 2, "lags": 1})
def test_dols(options):
    s = read("PanelDOLS", options, **CLUSTER)
    n, u, xx, xy, _ = dynamic_fits(s, s.present)
    s.check(n=n, u=u, S_xx=xx, S_xy=xy)
    s.check(b=times(inv(s.S_xx), s.S_xy))
    check_residual_variance(s)
    check_pooling(s, s.S_xy)


def fmols_corrections(s, correction, first_stage, convention):
    levels = first = s.each(lambda data, D: ols(data[1:], D[1:])[1], "data", "D")
    dx = [diff(data[:, 1:]) for data in s.data]
    dx = [v - (s.model.trend != "n") * v.mean(axis=0) for v in dx]
    if convention:
        first = s.each(lambda data, D: ols(data, D)[1], "data", "D")
        dx = [diff(v[:, 1:]) for v in first]
    s.check(n=s.T - 1, y_tilde=[v[:, 0] for v in levels])
    s.check(x_tilde=[v[:, 1:] for v in levels], dx=dx)
    samples = [np.vstack(first)] * s.N if first_stage == "pooled" else first
    s.check(b_ols=[ols(v[:, 0], v[:, 1:])[0] for v in samples])
    triples = zip(first, s.b_ols, s.n, strict=True)
    s.check(u=[(v[:, 0] - v[:, 1:] @ b)[-n:] for v, b, n in triples])
    s.given("M")
    xi = s.each(lambda u, dx: np.column_stack([u, dx]), "u", "dx")
    short_run, one_sided, total = s.long_run(xi, s.M)
    s.check(Lambda=short_run + one_sided, Omega=total)
    Omega, Lambda = s.Omega, s.Lambda
    if correction == "average":
        Omega, Lambda = (m.mean(axis=0) + 0 * m for m in (Omega, Lambda))
    s.check(gamma=times(inv(Omega[:, 1:, 1:]), Omega[:, 1:, 0]))
    s.check(omega2=1 / inv(s.Omega)[:, 0, 0])
    s.check(y_plus=s.each(lambda y, dx, g: y - dx @ g, "y_tilde", "dx", "gamma"))
    s.check(
        Lambda_plus=Lambda[:, 0, 1:] - times(Lambda[:, 1:, 1:].swapaxes(1, 2), s.gamma)
    )
    s.check(S_xx=[x.T @ x for x in s.x_tilde])
    xy = s.each(np.matmul, "y_plus", "x_tilde")
    s.check(S_plus_xy=xy - s.n[:, None] * s.Lambda_plus)
    s.check(b=times(inv(s.S_xx), s.S_plus_xy))


@cases(
    UNTIDY,
    *POOLINGS,
    {"correction": "average", "first_stage": "pooled", "panel": "unbalanced"},
    {"method": "group", "convention": "eviews", "trend": "ct"} | TEXTBOOK,
)
def test_fmols(options):
    s = read("PanelFMOLS", options, **CLUSTER)
    fmols_corrections(s, s.model.correction, s.model.first_stage, s.model.convention)
    check_pooling(s, s.S_plus_xy, s.Omega[:, 1:, 1:])


def dsur_system(s, augment):
    """For given leads and lags, as far as the units' slopes."""
    s.given("q", "p")
    (q, *_), (p, *_), size = s.q, s.p, s.data[0].shape[1] - 1
    rows = np.arange(p + 1, s.T[0] - q)
    shifts = [shifted(changes(y[:, 1:]), range(-q, p + 1), rows) for y in s.data]
    shared = [s.D[0][rows], *shifts * (augment == "all")]
    own = [
        ols(np.column_stack([y[rows], *[dx] * (augment == "own")]), *shared)[1]
        for y, dx in zip(s.data, shifts, strict=True)
    ]
    s.check(
        n=len(rows), y_tilde=[v[:, 0] for v in own], x_tilde=[v[:, 1:] for v in own]
    )
    s.check(e=s.each(lambda y, x: ols(y, x)[1], "y_tilde", "x_tilde"))
    s.given("M_system")
    e = np.column_stack(s.e)
    if s.model.kernel == "ar":  # of order one
        root = (e[1:] * e[:-1]).sum(axis=0) / (e**2).sum(axis=0)
        z = np.vstack([e[:1], e[1:] - root * e[:-1]]) / (1 - root)
        s.check(Omega=z.T @ z / s.n)
    else:
        s.check(Omega=long_run(e, s.M_system, s.model.kernel)[2])
    demean = np.eye(s.N) - s.model.time_effects / s.N
    s.check(P=np.linalg.pinv(demean @ s.Omega @ demean, 1e-10))
    X, weights = block_diag(*s.x_tilde), np.kron(s.P, np.eye(s.n))
    C = inv(X.T @ weights @ X)
    is_slope = np.arange(len(C)) % s.x_tilde[0].shape[1] < size
    s.check(C=C[is_slope][:, is_slope])
    s.check(b=(C @ X.T @ weights @ np.concatenate(s.y_tilde))[is_slope])


SHIFTS = {"leads": 1, "lags": 1, "formula": "y ~ x"}


@cases(
    SHIFTS | {"homogeneous": True},
    SHIFTS | {"homogeneous": False, "augment": "own", "formula": "y ~ x + z"},
    SHIFTS | {"homogeneous": False, "robust": True, "trend": "ct"},
    SHIFTS | {"time_effects": True, "augment": "own"} | TEXTBOOK,
    SHIFTS | {"breaks": [2010]},
    SHIFTS | {"kernel": "ar", "bandwidth": 1},
)
def test_dsur(options):
    s = read("DSUR", options, **CLUSTER)
    dsur_system(s, s.model.augment)
    if s.model.robust:
        return check_robust_mean(s)
    size = s.b.shape[1]
    J = np.tile(np.eye(size), (s.N, 1))
    W = solve(J.T @ inv(s.C) @ J, J.T @ inv(s.C)) if s.model.homogeneous else J.T / s.N
    s.check(b_hat=W @ s.b.ravel())
    psi = times(np.array(np.hsplit(W, s.N)), s.b - s.b_hat)
    check_covariances(s, W @ s.C @ W.T, clustered(np.eye(size), psi))


def ardl_sums(s):
    """Check S, and return each unit's number of coefficients that are not in it."""
    s.given("p", "q")
    model, is_dfe, found = s.model, s.model.method == "dfe", []
    for data, trends, D, seen, p, q in zip(
        s.data, s.trends, s.D, s.present, s.p, s.q, strict=True
    ):
        rows, change = whole_rows(seen, max(p, q)), changes(data)
        each_q = [q] * 2 if isinstance(model.order, str) else model.order[1:] * 2
        dx = [
            change[rows - j, 1 + k] for j in range(q) for k in (0, 1) if j < each_q[k]
        ]
        z = np.column_stack([shifted(change[:, 0], range(1, p), rows), *dx])
        dummies = shifted(D[:, trends.shape[1] :], range(max(p, q) + 1), rows)
        removed = np.column_stack([trends[rows], dummies, *[z] * (not is_dfe)])
        kept = [*[z] * is_dfe, data[rows, 1:], data[rows - 1, 0], change[rows, 0]]
        tilde = ols(np.column_stack(kept), removed)[1]
        found.append((len(rows), tilde.T @ tilde, np.linalg.matrix_rank(removed)))
    n, S, spent = zip(*found, strict=True)
    s.check(n=n, S=S)
    return np.array(spent)


def hessian(function, point, step=1e-4):
    moves = step * np.eye(len(point))

    def second(a, b):
        corners = (
            i * j * function(point + i * a + j * b) for i in (1, -1) for j in (1, -1)
        )
        return sum(corners) / (4 * step**2)

    return np.array([[second(a, b) for a in moves] for b in moves])


@cases(
    UNTIDY,
    {"order": "aic", "trend": "ct"} | TEXTBOOK,
    {"order": (2, 1, 0)} | DRAWS,
    BREAKS | {"order": (2, 2)},
)
def test_pooled_mean_group(options):
    s = read("PanelARDL", options, **CLUSTER)
    ardl_sums(s)

    def at(b):
        with_xi = s.S @ np.r_[-b, 1, 0]
        square = with_xi @ np.r_[-b, 1, 0]
        phi = with_xi[:, -1] / square
        return with_xi[:, :-2], square, phi, (s.S[:, -1, -1] - phi**2 * square) / s.n

    def llf(b):
        return -(s.n * (1 + np.log(2 * np.pi * at(b)[3]))).sum() / 2

    s.given("b_hat")  # it is the peak if the scores add up to zero, as below
    x_xi, square, phi, sigma2 = at(s.b_hat)
    s.check(llf=llf(s.b_hat), phi=phi, sigma2=sigma2, adjustment=phi.mean())
    close(s.llf, s.result.llf)
    x_e = s.S[:, :-2, -1] - s.phi[:, None] * x_xi
    s.check(psi=-(s.phi / s.sigma2)[:, None] * x_e)
    assert np.abs(s.psi.sum(axis=0)).max() < 1e-6 * np.abs(s.psi).max()
    given_xi = s.S[:, :-2, :-2] - np.einsum("ui,uj,u->uij", x_xi, x_xi, 1 / square)
    s.check(I=np.einsum("u,uij->ij", s.phi**2 / s.sigma2, given_xi))
    H = -hessian(llf, s.b_hat, 1e-5)
    assert np.linalg.eigvalsh(H).min() > 0
    if s.result.cov_type == "cluster":
        s.check(1e-4, H=H)  # as close as differences get
        H = s.H
    check_covariances(s, inv(s.I), clustered(inv(H), s.psi))


def delta_method(coef, size=2):
    b = -coef[-size - 1 : -1] / coef[-1]
    zeros = np.zeros((size, len(coef) - size - 1))
    return b, -np.column_stack([zeros, np.eye(size), b]) / coef[-1]


@cases(
    UNTIDY, {"robust": True, "order": "bic"}, BREAKS, {"panel": "two units"} | TEXTBOOK
)
def test_mean_group(options):
    s = read("PanelARDL", options | {"method": "mg"}, **CLUSTER)
    spent = ardl_sums(s)
    coefs = times(inv(s.S[:, :-1, :-1]), s.S[:, :-1, -1])
    b, G = map(np.array, zip(*map(delta_method, coefs), strict=True))
    s.check(phi=coefs[:, -1], b=b, adjustment=coefs[:, -1].mean())
    if s.model.robust:
        return check_robust_mean(s)
    s.check(b_hat=s.b.mean(axis=0))
    textbook = spread = np.cov(s.b.T) / s.N
    if s.N == 2:
        variances = 1 / inv(s.S)[:, -1, -1] / (s.n - spent - 3)
        each = G @ inv(s.S[:, :-1, :-1]) @ G.swapaxes(1, 2)
        textbook = np.einsum("u,uij->ij", variances, each) / s.N**2
    check_covariances(s, textbook, spread)


@cases(
    UNTIDY | {"order": (2, 2)}, {"order": (1, 2, 1), "trend": "ct"} | TEXTBOOK, BREAKS
)
def test_dynamic_fixed_effects(options):
    s = read("PanelARDL", options | {"method": "dfe"}, **CLUSTER)
    spent, S = ardl_sums(s), s.S.sum(axis=0)
    A = S[:-1, :-1]
    s.check(coef=solve(A, S[:-1, -1]))
    df = s.n.sum() - spent.sum() - len(A)
    s.check(C=inv(A) * (S[-1, -1] - S[:-1, -1] @ s.coef) / df)
    b, G = delta_method(s.coef)
    s.check(b_hat=b, adjustment=s.coef[-1])
    psi = s.S[:, :-1, -1] - s.S[:, :-1, :-1] @ s.coef
    cluster = clustered(G @ inv(A), psi) * (s.n.sum() - 1) / df
    check_covariances(s, G @ s.C @ G.T, cluster)


FEW_UNITS = TEXTBOOK | {
    "panel": lambda: cointegrated(3, 44, k=3).assign(w=walks(3, 44, seed=1)["y"]),
    "formula": "y ~ x + z + w",
}


def period_means(s):
    """Each unit's rows and means, for any lags of them."""
    data, lags = s.steps["data"], s.model.mean_lags or 0
    years = [own.index.get_level_values(1) for _, own in data.groupby(level=0)]
    if s.model.convention in ("stata", "xtmg"):
        data = data[np.concatenate(s.present)]
    means = data.groupby(level=1).mean()
    if s.model.convention == "linked":
        steps = data.groupby(level=0).diff().groupby(level=1).mean()
        means = steps.fillna(0).cumsum() + means.iloc[0]
    if lags:
        means = pd.concat(
            [means.shift(), *map(means.diff().shift, range(lags))], axis=1
        )
    own = [means.loc[t].to_numpy() for t in years]
    pairs = zip(s.present, own, strict=True)
    rows = [np.flatnonzero(seen & ~np.isnan(m).any(axis=1)) for seen, m in pairs]
    return rows, [m[t] for m, t in zip(own, rows, strict=True)]


@cases(
    UNTIDY | {"time_effects": False, "method": "pooled"},
    {"method": "mg", "mean_lags": 2, "trend": "ct", "panel": "unbalanced"} | TEXTBOOK,
    {"method": "mg", "jackknife": True},
    {"method": "pooled", "jackknife": True},
    {"method": "mg", "robust": True, "convention": "xtmg", "panel": "unbalanced"},
    {"convention": "linked", "panel": "unbalanced"} | DRAWS,
    UNTIDY | {"time_effects": False, "convention": "stata"},
    FEW_UNITS | {"method": "mg"},
    FEW_UNITS | {"method": "pooled"},
    BREAKS,
)
def test_cce(options):
    s = read("CCE", options, **CLUSTER)
    rows, means = period_means(s)
    s.check(means=means, n=[*map(len, rows)])

    def sums(part):
        found = []
        for data, D, t, means in zip(s.data, s.D, rows, s.means, strict=True):
            kept = part(len(t))
            tilde = ols(data[t[kept]], D[t[kept]], means[kept])[1]
            found.append(tilde[:, 1:].T @ tilde)
        xx, xy = np.array(found)[..., 1:], np.array(found)[..., 0]
        return xx, xy, times(inv(xx), xy), solve(xx.sum(axis=0), xy.sum(axis=0))

    xx, xy, b, b_hat = sums(slice)
    s.check(S_xx=xx, S_xy=xy)
    is_pooled = s.model.method == "pooled"
    if s.model.jackknife:
        first, second = (
            sums(lambda n: slice((n + 1) // 2)),
            sums(lambda n: slice((n + 1) // 2, n)),
        )
        s.check(b_whole=b, b_first=first[2], b_second=second[2])
        b = 2 * s.b_whole - (s.b_first + s.b_second) / 2
    s.check(b=b)
    if s.model.robust:
        return check_robust_mean(s)
    if s.model.jackknife and is_pooled:
        s.check(b_hat_whole=b_hat, b_hat_first=first[3], b_hat_second=second[3])
        b_hat = 2 * s.b_hat_whole - (s.b_hat_first + s.b_hat_second) / 2
    s.check(b_hat=b_hat if is_pooled else s.b.mean(axis=0))
    V = np.cov(s.b.T) / s.N
    if is_pooled:
        V = clustered(inv(s.S_xx.sum(axis=0)), times(s.S_xx, s.b - s.b.mean(axis=0)))
    if s.b.shape[1] < s.N:
        return check_covariances(s, V, V)
    e = [
        ols(y[:, 0], y[:, 1:], D, m)[1]
        for y, D, m in zip(s.data, s.D, means, strict=True)
    ]
    s.check(omega2=s.long_run(e, map(default_bandwidth, s.T))[2])
    W = inv(s.S_xx.sum(axis=0)) if is_pooled else inv(s.S_xx) / s.N
    check_covariances(s, np.einsum("u,uij->ij", s.omega2, W @ s.S_xx @ W), None)


@cases({"panel": lambda: TIDY.assign(z=TIDY["x"] + 1e-3 * TIDY["z"])})
def test_nearly_collinear_regressors_are_named(options):
    s = read("PanelFMOLS", options, **CLUSTER)
    assert "nearly collinear" in str(s.result.explain())
    close(solve(s.steps["H"], s.steps["S_plus_xy"].sum()), s.result.params, 1e-6)


FLAT_IN_ONE = {"panel": lambda: TIDY.assign(z=TIDY["z"] * (TIDY["id"] != "A"))}


@cases(FLAT_IN_ONE | {"name": "LSDV"}, FLAT_IN_ONE | {"name": "CCE"})
def test_a_regressor_that_one_unit_lacks(options):
    own = {"panel": options["panel"], "method": "pooled"}
    result = read(options["name"], own, **CLUSTER).result
    steps = result.explain().steps
    assert "its own slope is set to zero" in " ".join(str(result.explain()).split())
    xx, xy = steps["S_xx"].to_numpy().reshape(-1, 2, 2), steps["S_xy"].to_numpy()
    close(steps["b"], times(np.linalg.pinv(xx), xy))
    close(result.params, solve(xx.sum(axis=0), xy.sum(axis=0)))
    scores = times(xx, (steps["b"] - steps["b_hat"]).to_numpy())
    close(result.cov_params(), clustered(inv(xx.sum(axis=0)), scores))
