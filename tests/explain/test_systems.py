"""Rank tests, VECMs and short panels: every step follows from those before it."""

import numpy as np
from numpy.linalg import inv, solve
from scipy.linalg import eigh, null_space

import panelcoint as pc
from tests.explain.reader import (
    BREAKS,
    DUMMY,
    PANELS,
    UNTIDY,
    cases,
    changes,
    close,
    diff,
    read,
    shifted,
)
from tests.explain.test_estimators import (
    CLUSTER,
    DRAWS,
    TEXTBOOK,
    check_covariances,
    check_robust_mean,
    clustered,
    hessian,
    times,
)
from tests.explain.test_single_equation import QUICK, combinations
from tests.panels import KEYS, cointegrated
from tests.plain.series import ols

SYSTEM = "y + x + z"
FREE = {"n": 0, "rc": 0, "c": 1, "rt": 1, "ct": 2}


def products(data, p, trend, step=None):
    """Rows, S00, S10 and S11. `step` is the dummy of a break in the level."""
    rows, free = np.arange(p + 1, len(data)), FREE[trend]
    inside = [np.arange(len(data), dtype=float) ** free] * (trend in ("rc", "rt"))
    if step is not None:
        rows = rows[step[rows] == step[rows - p - 1]]
        inside.append(step)
    levels = data - data[0] * (trend != "n")
    columns = np.column_stack([*(v[rows] for v in inside), levels[rows - 1]])
    D = np.vander(rows * 1.0, free), shifted(changes(data), range(1, p + 1), rows)
    level, change = ols(columns, *D)[1], ols(changes(data)[rows], *D)[1]
    return len(data) - 1 - p, change.T @ change, level.T @ change, level.T @ level


def check_products(s, trend=None, steps=None):
    s.given("p")
    trend = trend or s.model.trend
    if s.model.is_stacked:
        n, S00, S10, S11 = products(np.hstack(s.data), s.p, trend)
    else:
        triples = zip(s.data, s.p, steps or [None] * s.N, strict=True)
        found = [products(data, p, trend, step) for data, p, step in triples]
        n, S00, S10, S11 = zip(*found, strict=True)
    s.check(n=n, S_00=S00, S_10=S10, S_11=S11)


def johansen(S00, S10, S11):
    values, vectors = eigh(S10 @ solve(S00, S10.T), S11)
    return values[::-1][: len(S00)], vectors[:, ::-1]


def box_tiao(S00, S10, S11):
    m = len(S00)
    both = inv(inv(np.block([[S11, S10], [S10.T, S00]]))[-2 * m :, -2 * m :])
    S11, S10, S00 = both[:m, :m], both[:m, m:], both[m:, m:]
    return eigh((S11 + S10.T) @ solve(S11, S11 + S10), S11 + S10 + S10.T + S00)


def trace(n, eigenvalues):
    each = -n * np.log(1 - eigenvalues)
    return each[::-1].cumsum()[::-1], each


SUMS = "S_00", "S_10", "S_11"
COMMON_BREAK = {"breaks": [2010], "trend": "rc", "lags": 1}


@cases(
    UNTIDY, {"trend": "rt", "statistic": "maxeig"}, {"trend": "n"}, DUMMY, COMMON_BREAK
)
def test_johansen(options):
    s = read("PanelJohansen", options, SYSTEM, **QUICK)
    check_products(
        s, steps=[own[:, 0] for own in s.dummies] if s.model.breaks else None
    )
    s.check(lambda_=s.each(johansen, *SUMS)[0])
    s.check(LR=s.each(trace, "n", "lambda_")[s.model.statistic == "maxeig"])
    s.given("unit_p", "E", "V")
    lr_bar = (s.LR - s.E).sum(axis=0) / np.sqrt((s.V + 0 * s.LR).sum(axis=0))
    stat = {("lr_bar", r): value for r, value in enumerate(lr_bar)}
    for r, p in enumerate(s.unit_p.T):
        stat |= {(key, r): value for key, value in combinations(p).items()}
    s.check(stat=stat)
    s.finish_test()


def loadings(beta, S10, S11):
    return S10.T @ beta @ inv(beta.T @ S11 @ beta)


@cases(UNTIDY, {"trend": "rc", "gls": True}, {"trend": "rt"}, BREAKS)
def test_breitung(options):
    s = read("BreitungRank", options, SYSTEM, **QUICK)
    check_products(s, "c" if s.model.trend == "rc" else None)

    def lm(n, S00, S10, S11, alpha=None, B=None):
        A = np.eye(3) if alpha is None else null_space(alpha.T)
        B = np.eye(len(S11)) if B is None else B
        F = B.T @ S10 @ A
        return n * np.trace(solve(A.T @ S00 @ A, F.T @ solve(B.T @ S11 @ B, F)))

    by_rank = [s.each(lm, "n", *SUMS)]
    for r in (1, 2):
        s.given(f"beta_{r}")
        s.check(**{f"alpha_{r}": s.each(loadings, f"beta_{r}", "S_10", "S_11")})
        s.given(f"B_{r}")
        for beta, B, S00 in zip(
            s.known[f"beta_{r}"], s.known[f"B_{r}"], s.S_00, strict=True
        ):
            assert np.linalg.matrix_rank(B) == len(B) - r
            assert np.abs(beta[-3:].T * np.diag(S00) @ B[-3:]).max() < 1e-8
        by_rank.append(s.each(lm, "n", *SUMS, f"alpha_{r}", f"B_{r}"))
    s.check(LM=np.transpose(by_rank))
    s.given("E", "V")
    s.check(stat=(s.LM - s.E).sum(axis=0) / np.sqrt(s.N * s.V))
    s.finish_test()


def test_breitung_takes_the_relations_of_the_vecm():
    data, options = PANELS["tidy"], {"lags": 1, **KEYS}
    test = pc.BreitungRank.from_formula(SYSTEM, data, **options).fit(**QUICK)
    vecm = pc.PanelVECM.from_formula(SYSTEM, data, rank=1, **options).fit(**CLUSTER)
    close(test.explain("B").steps["beta_1"], [1, *-vecm.params])


TWO = {"panel": "two units", "lags": 1}


@cases(
    TWO,
    TWO | {"trend": "rt"},
    TWO | {"trend": "n", "lags": "aic"},
    TWO | {"breaks": [2010]},
)
def test_stacked_rank(options):
    s = read("StackedRank", options, "y + x", **QUICK)
    check_products(s)
    sums = s.S_00, s.S_10, s.S_11
    s.check(lambda_=johansen(*sums)[0], kappa=box_tiao(*sums)[0])
    s.check(stat=[*trace(s.n, s.lambda_), s.n * (1 - s.kappa)[::-1].cumsum()[::-1]])
    s.finish_test()


def with_restricted_term(beta, S00, S10, S11):
    """Put the most likely row for a restricted term above beta."""
    if len(S11) == len(beta):
        return beta
    basis = np.block([[1, 0 * beta[:1]], [0 * beta[:, :1], beta]])
    vectors = johansen(S00, basis.T @ S10, basis.T @ S11 @ basis)[1][:, : beta.shape[1]]
    return basis @ vectors @ inv(vectors[1:])


def second_step(beta, n, S00, S10, S11):
    """alpha, Sigma, Q, S_xx and the slopes of one unit."""
    d, r = len(S11) - len(S00), beta.shape[1]
    alpha = loadings(beta, S10, S11)
    Sigma = (S00 - alpha @ beta.T @ S10) / n
    Q, rest = alpha.T @ solve(Sigma, alpha), np.r_[:d, d + r : len(S11)]
    with_z = S11[:, d : d + r] - S10 @ solve(Sigma, alpha) @ inv(Q)
    inverse = inv(S11[rest][:, rest])
    return alpha, Sigma, Q, inv(inverse[d:, d:]), (inverse @ with_z[rest])[d:].T.ravel()


@cases(
    UNTIDY,
    {"rank": 2, "gls": True, "trend": "rt"},
    {"method": "group", "trend": "rc"} | TEXTBOOK,
    {"method": "group", "robust": True},
    {"method": "iterated", "trend": "rc"},
    BREAKS | DRAWS,
)
def test_panel_vecm(options):
    s = read("PanelVECM", {"rank": 1} | options, SYSTEM, **CLUSTER)
    check_products(s)
    model, r, d = s.model, s.model.rank, s.S_11.shape[1] - 3

    def common(b):
        beta = np.vstack([np.eye(r), -b.reshape(r, -1).T])
        return s.each(lambda *sums: with_restricted_term(beta, *sums), *SUMS)

    def steps_from(betas):
        units = zip(betas, s.n, s.S_00, s.S_10, s.S_11, strict=True)
        *found, Q, xx, b = map(
            np.array, zip(*(second_step(*u) for u in units), strict=True)
        )
        left = Q if model.gls else np.eye(r) + 0 * Q
        right = np.eye(3 - r) + 0 * xx if model.method == "group" else xx
        W = np.array([*map(np.kron, left, right)])
        return *found, Q, xx, b, W, solve(W.sum(axis=0), times(W, b).sum(axis=0))

    if model.method == "iterated":
        s.check(beta=common(s.result.params.to_numpy()))
    else:
        values, vectors = s.each(johansen, *SUMS)
        s.check(
            lambda_=values, beta=[v[:, :r] @ inv(v[d : d + r, :r]) for v in vectors]
        )
    alpha, Sigma, Q, xx, b, W, b_hat = steps_from(s.beta)
    s.check(alpha=alpha, Sigma=Sigma, Q=Q, S_xx=xx, b=b)
    if model.robust:
        return check_robust_mean(s)
    s.check(W=W, H=W.sum(axis=0), b_hat=b_hat)
    bread, tolerance = inv(s.H), 1e-7
    meat = (s.W @ inv([*map(np.kron, s.Q, s.S_xx)]) @ s.W).sum(axis=0)
    textbook = bread @ meat @ bread
    if model.method == "iterated":  # a derivative by differences has fewer digits
        moves, tolerance = 1e-5 * np.eye(len(b_hat)), 1e-5
        J = [
            steps_from(common(b_hat + m))[-1] - steps_from(common(b_hat - m))[-1]
            for m in moves
        ]
        bread = solve(np.eye(len(J)) - np.transpose(J) / 2e-5, bread)
    cluster = clustered(bread, times(s.W, s.b - s.b_hat))
    check_covariances(s, textbook, cluster, tolerance)


@cases(TWO, TWO | {"method": "box-tiao", "trend": "rc"})
def test_stacked_vecm(options):
    s = read("StackedVECM", options | {"rank": 2}, SYSTEM, cov_type="kernel")
    check_products(s)
    sums, d = (s.S_00, s.S_10, s.S_11), len(s.S_11) - 6
    values, vectors = johansen(*sums)
    s.check(lambda_=values)
    pivots = list(s.model.procedure().plain_estimator.pivots)

    def normalized(vectors):
        return vectors[:, :2] @ inv(vectors[-6:][pivots, :2])

    beta = ml = normalized(vectors)
    if s.model.method == "box-tiao":
        values, vectors = box_tiao(*sums)
        s.check(kappa=values)
        beta = with_restricted_term(normalized(vectors), *sums)
    alpha, Sigma, Q, *_ = second_step(beta, s.n, *sums)
    s.check(beta=beta, alpha=alpha, Sigma=Sigma)
    free = np.delete(np.arange(d + 6), np.add(pivots, d))
    s.check(b_hat=-s.beta[free[d:]].T)
    V = np.kron(inv(Q), inv(s.S_11[free][:, free])[d:, d:])
    distance = (ml - s.beta)[free[d:]].T.ravel()
    check_covariances(s, V + np.outer(distance, distance), None)


def short():
    return cointegrated(60, 6, root=0.3)


SHORT = {"panel": short, "formula": "y + x"}
RING = np.roll(np.eye(60), 1, axis=1)


def check_rank_statistics(s, tested, C, robust=None):
    left, _, right = np.linalg.svd(tested)
    stat = []
    for r in range(2):
        s.given(f"K_{r}")
        K, expected = s.known[f"K_{r}"], np.kron(left[:, r:].T, right[r:])
        close(K.T @ K, expected.T @ expected)  # singular vectors have either sign
        c, variance = K @ tested.ravel(), K @ C @ K.T
        larger, axes = eigh(variance if robust is None else K @ robust @ K.T, variance)
        stat.append(((c @ axes) ** 2 / np.maximum(larger, 1)).sum())
    s.check(stat=stat)
    s.finish_test()


@cases(
    SHORT | {"time_effects": True},
    SHORT | {"instruments": "changes"},
    SHORT | {"instruments": "spatial", "weights": RING},
)
def test_juodis(options):
    s = read("JuodisRank", options)
    z, neighbours = np.array(s.data), RING + RING.T
    if s.model.instruments == "changes":
        z = z - z[:, :1]
    elif s.model.instruments == "spatial":
        z = np.tensordot(neighbours, z, 1)
    s.check(n=s.T - 2)
    s.check(
        D=[diff(y)[1:].T @ v[1:-1] / n for y, v, n in zip(s.data, z, s.n, strict=True)]
    )
    spread, robust = s.known["D"] - s.known["D"].mean(axis=0), None
    s.check(D_bar=s.known["D"].mean(axis=0), C=spread.T @ spread / s.N**2)
    if s.model.robust:
        robust = spread.T @ (np.eye(s.N) + neighbours) @ spread
        s.check(C_robust=robust / (s.N**2 - neighbours.sum()))
        robust = s.C_robust
    check_rank_statistics(s, s.D_bar, s.C, robust)


def instruments(y, method):
    """One unit's Z: a row for each instrument, and a column for each u(t)."""
    T, rows = len(y), []

    def add(*terms):
        rows.append(sum(np.outer(z, np.eye(T)[t]) for t, z in terms))

    for t in range(2, T):
        for past in range(t - 2, -1, -1):
            add((t, y[past]), (t - 1, -y[past]))
        if method == "egmm2":
            add((t, y[t - 1] - y[t - 2]))
        if method == "egmm1" and t > 2:
            add((t, y[t - 1]), (t - 1, -y[t - 1] - y[t - 2]), (t - 2, y[t - 2]))
    return np.vstack(rows)[:, 1:]


def check_gmm(s, windmeijer):
    data = np.array(s.data)
    s.check(scale=np.sqrt((np.diff(data, axis=1) ** 2).mean(axis=(0, 1))))
    y = (data - data.mean(axis=(0, 1))) / s.scale
    Z = np.array([instruments(own, s.model.method) for own in y])
    s.check(
        g=(Z @ y[:, 1:]).sum(axis=0).T, G=np.kron(np.eye(2), (Z @ y[:, :-1]).sum(0))
    )

    def spread(phi):
        u = y[:, 1:] - y[:, :-1] @ phi.reshape(2, 2).T
        m = (Z @ u).swapaxes(1, 2).reshape(s.N, -1)
        return m.T @ m

    def estimator(weight):
        return solve(s.G.T @ weight @ s.G, s.G.T @ weight)

    s.check(W_1=inv((Z @ Z.swapaxes(1, 2)).sum(axis=0)))
    first = estimator(np.kron(np.eye(2), s.W_1))
    s.check(Phi_1=first @ s.g)
    s.check(W_2=inv(spread(s.Phi_1)))
    back, V = np.outer(s.scale, 1 / s.scale).ravel(), inv(s.G.T @ s.W_2 @ s.G)
    s.check(Phi=back * (estimator(s.W_2) @ s.g), V_textbook=V * np.outer(back, back))
    if windmeijer:
        s.check(V_1=first @ spread(s.Phi_1) @ first.T)
        # A step of 1e-20 in the imaginary direction gives a derivative exactly.
        moved = (s.Phi_1.ravel() + 1e-20j * move for move in np.eye(4))
        s.check(
            J=np.transpose([(estimator(inv(spread(p))) @ s.g).imag for p in moved])
            * 1e20
        )
        V = V + s.J @ V + V @ s.J.T + s.J @ s.V_1 @ s.J.T
        s.check(V_cluster=V * np.outer(back, back))


def errors(s, Phi):
    """Each unit's shares in Sigma and Theta."""
    data = np.array(s.data)
    y, T = data - data[:, :1], data.shape[1]
    u = y[:, 1:] - y[:, :-1] @ Phi.reshape(2, 2).T
    means = u.mean(axis=1)
    within = u - means[:, None]
    if s.model.method == "cmle":
        means = ols(means, np.ones(s.N), data[:, 0])[1]
    between = (T - 1) * np.einsum("ui,uj->uij", means, means)
    return np.array([within.swapaxes(1, 2) @ within / (T - 2), between])


def loss(s, Phi):
    return [s.T[0] - 2, 1] @ np.log(np.linalg.det(errors(s, Phi).mean(axis=1)))


def check_peak(s, rank=2, tag=""):
    """No nearby matrix of that rank has a smaller loss."""
    s.given(f"Phi{tag}")
    Phi, identity = s.known[f"Phi{tag}"], np.eye(2)
    assert np.linalg.matrix_rank(Phi - identity, 1e-9) == rank
    Sigma, Theta = errors(s, Phi).mean(axis=1)
    s.check(**{f"Sigma{tag}": Sigma, f"Theta{tag}": Theta, f"loss{tag}": loss(s, Phi)})
    for left, right in identity + np.random.default_rng(0).normal(
        0, 1e-3, (20, 2, 2, 2)
    ):
        assert (
            loss(s, identity + left @ (Phi - identity) @ right) >= loss(s, Phi) - 1e-12
        )


@cases(
    SHORT | {"method": "sgmm", "collapse": False},
    SHORT | {"method": "egmm2", "collapse": False, "time_effects": True} | TEXTBOOK,
    SHORT | {"method": "egmm1", "collapse": False},
    SHORT | {"method": "tmle"},
    SHORT | {"method": "cmle"},
)
def test_short_panel_var(options):
    s = read("ShortPanelVAR", options)
    if "mle" not in s.model.method:
        check_gmm(s, s.result.cov_type == "cluster")
        return s.finish_estimate("Phi")
    check_peak(s)
    Phi, weights = s.Phi.ravel(), np.array([s.T[0] - 2, 1])
    # Derivatives by differences have fewer digits.
    s.check(1e-4, V_textbook=inv(s.N * hessian(lambda p: loss(s, p), Phi) / 2))

    def tilted(Phi, unit, share):
        """The loss, if one unit's weight grows by this share of the whole."""
        parts = errors(s, Phi)
        mixed = (1 - share) * parts.mean(axis=1) + share * parts[:, unit]
        return weights @ np.log(np.linalg.det(mixed))

    def score(unit):
        both = hessian(lambda p: tilted(p[:4], unit, p[4]), np.r_[Phi, 0])
        return both[4, :4] / 2

    psi = np.array([*map(score, range(s.N))])
    s.check(1e-4, V_cluster=s.V_textbook @ psi.T @ psi @ s.V_textbook)
    s.finish_estimate("Phi")


@cases(
    SHORT
    | {"method": "sgmm", "collapse": False, "windmeijer": True, "standardize": True},
    SHORT
    | {"method": "egmm2", "collapse": False, "windmeijer": False, "standardize": False},
    SHORT | {"method": "cmle"},
)
def test_short_panel_rank(options):
    s = read("ShortPanelRank", options, **QUICK)
    if s.model.method == "cmle":
        check_peak(s)
        for rank in range(2):
            check_peak(s, rank, f"_{rank}")
        s.check(stat=s.N * (np.array([s.loss_0, s.loss_1]) - s.loss))
        return s.finish_test()
    check_gmm(s, s.model.windmeijer)
    factors = np.outer(1 / s.scale, s.scale) ** s.model.standardize
    V = s.V_cluster if s.model.windmeijer else s.V_textbook
    s.check(Pi=(s.Phi - np.eye(2)) * factors, C=V * np.outer(factors, factors))
    check_rank_statistics(s, s.Pi, s.C)
