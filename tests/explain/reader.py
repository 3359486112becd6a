"""Reads an explanation as a student would: each step from those before it."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import block_diag

import panelcoint as pc
from tests.panels import KEYS, cointegrated, unbalance, with_holes
from tests.plain.series import TERMS, long_run, ols, powers

TIDY = cointegrated(6, 44, k=3, root=0.6).assign(crisis=lambda d: 1.0 * (d.year > 2014))
PANELS = {
    "tidy": TIDY,
    "unbalanced": unbalance(TIDY, 4),
    "gaps": with_holes(unbalance(TIDY, 4), 0.04),
    "two units": TIDY[TIDY["id"] < "C"],
}
UNTIDY = {"panel": "gaps", "gaps": "allow", "time_effects": True}
BREAKS = {"panel": "unbalanced", "breaks": {"A": [2008], "C": [2012]}}
DUMMY = {"deterministic": ["crisis"], "time_effects": True}


def cases(*options):
    """The first set of options is in the quick tests, and the others are thorough."""
    ids = [re.sub(" at 0x\\w+", "", str(own)) for own in options]  # for xdist
    params = [
        pytest.param(own, id=ids[j], marks=[pytest.mark.thorough] * bool(j))
        for j, own in enumerate(options)
    ]
    return pytest.mark.parametrize("options", params)


def read(name, options, formula="y ~ x + z", **keywords):
    """Fit a model, and check its explanation as far as the adjusted data."""
    options = dict(options)
    panel, formula = options.pop("panel", "tidy"), options.pop("formula", formula)
    keywords |= options.pop("fit", {})
    data = PANELS[panel] if isinstance(panel, str) else panel()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pc.PanelWarning)
        model = getattr(pc, name).from_formula(formula, data, **KEYS, **options)
        return Reader(model.fit(**keywords), data)


class Reader:
    """Only steps that have been checked can be read, and they are checked in order."""

    def __init__(self, result, frame):
        self.result, self.model = result, result.model
        self.steps, self.known = result.explain().steps, {}
        self._data(frame.sort_values(["id", "year"]))

    def __getattr__(self, name):
        return self.known[name]

    @property
    def next(self):
        return list(self.steps)[len(self.known)]

    def given(self, *names):
        """Take orders that a rule chose, tabulated values and draws as they are."""
        for name in names:
            assert name == self.next
            self.known[name] = as_arrays(self.steps[name])

    def check(self, tolerance=1e-7, **expected):
        for name, value in expected.items():
            self.given(name.removesuffix("_"))
            self.known[name] = shown = self.known.pop(name.removesuffix("_"))
            if isinstance(value, dict):
                value = [value[key] for key in self.steps[name].index]
            close(shown, value, tolerance, name)

    def each(self, function, *names):
        """Apply a function to each unit's values, and list each of its outputs."""
        columns = (getattr(self, name) for name in names)
        found = [function(*own) for own in zip(*columns, strict=True)]
        return list(zip(*found, strict=True)) if isinstance(found[0], tuple) else found

    def long_run(self, series, bandwidths):
        """Each unit's Gamma(0), one-sided sum and Omega."""
        kernel, is_ar = self.model.kernel, self.model.kernel == "ar"
        pairs = zip(series, bandwidths, strict=True)
        found = [long_run(v, int(M) if is_ar else M, kernel) for v, M in pairs]
        return tuple(map(np.array, zip(*found, strict=True)))

    def _data(self, frame):
        names, model = list(self.model.names), self.model
        units = [own for _, own in frame.groupby("id")]
        self.check(
            N=len(units), T=[np.ptp(own["year"].to_numpy()) + 1 for own in units]
        )
        is_adjusted = self.next == "observed"
        self.check(**{self.next: [own[names].to_numpy() for own in units]})
        n_powers = TERMS[{"rc": "c", "rt": "ct"}.get(model.trend, model.trend)]
        self.trends = self.D = [powers(T, n_powers) for T in self.T]
        steps = [(own["year"] - own["year"].min()).to_numpy() for own in units]
        self.present = [np.isin(range(t[-1] + 1), t) for t in steps]
        if self.next == "dummies":
            self.given("dummies")
            self.D = list(map(np.hstack, zip(self.trends, self.dummies, strict=True)))
        if is_adjusted:
            self._adjusted(frame, steps)

    def _adjusted(self, frame, steps):
        """Without time effects, bridged, and less a multiple of any dummies."""
        values, sample = np.vstack(self.observed), self.model.sample
        has_dummies, is_two_way = (
            "dummies" in self.known,
            sample.time_effects == "two-way",
        )
        if sample.time_effects:
            periods = pd.get_dummies(frame["year"]).to_numpy(float)
            skipped = 0 if is_two_way else self.trends[0].shape[1]
            own = [D[t, skipped:] for D, t in zip(self.D, steps, strict=True)]
            effects = ols(values, periods, block_diag(*own))[0][: periods.shape[1]]
            values = values - periods @ effects
        parts = np.split(values, np.cumsum([*map(len, steps)])[:-1])
        bridged = [
            np.column_stack([np.interp(range(t[-1] + 1), t, v) for v in part.T])
            for t, part in zip(steps, parts, strict=True)
        ]
        if not (has_dummies or is_two_way):
            self.check(data=bridged)
            return
        # Effects are fitted beside the units' own terms, and so are known up to those.
        self.given("data")
        for data, own, D in zip(self.data, bridged, self.D, strict=True):
            assert np.abs(ols(data - own, D)[1]).max() < 1e-8
        if has_dummies:
            self._no_dummies_are_left()

    def _no_dummies_are_left(self):
        sample = self.model.sample
        n_cleared = 1 if sample.is_regression and not sample.time_effects else None
        for data, dummies, trends in zip(
            self.data, self.dummies, self.trends, strict=True
        ):
            if r := sample.needs.relations:
                coefs = ols(data[:, :r], dummies, trends, data[:, r:])[0]
            else:
                change, drift = (
                    diff(data),
                    powers(len(data) - 1, max(trends.shape[1] - 1, 1)),
                )
                others = change[:, n_cleared or data.shape[1] :]
                coefs = ols(change[:, :n_cleared], diff(dummies), drift, others)[0]
            assert np.abs(coefs[: dummies.shape[1]]).max() < 1e-8

    def finish_test(self):
        """From `stat` to the p-values, which must be the last steps."""
        table, stat = self.result.table, self.stat
        close(stat, table["stat"])
        if self.next == "law":
            self.given("law", "side")
            laws = zip(self.law, self.side, stat, self.result.record.laws, strict=True)
            expected = [textbook_pvalue(*own) for own in laws]
            if "member_p" in self.known:  # Bonferroni's bound
                expected[0] = min(1, *stats.norm.cdf(self.member_stat) / self.w)
            self.check(**{self.next: expected})
        if self.result.null_draws is not None:
            self.given("R", "draws", *["side"] * ("side" not in self.known))
            sign = np.where(self.side == "left", 1, -1)
            self.check(as_extreme=(sign * self.draws <= sign * stat).sum(axis=0))
            self.check(pvalue=(1 + self.as_extreme) / (1 + self.R))
        assert list(self.steps)[len(self.known) :] == []
        close(self.pvalue, table["pvalue"])

    def finish_estimate(self, estimate="b_hat"):
        """From the covariance to the p-values, which must be the last steps."""
        result, params = self.result, self.known[estimate].ravel()
        if self.next == "bias":
            self.given("bias")
            params = params - self.bias
        source = {"kernel": "V_textbook", "cluster": "V_cluster"}.get(result.cov_type)
        self.check(V=self.known[source] if source else result.cov_params())
        self.check(params=params, bse=np.sqrt(np.diag(self.V)))
        self.check(tvalues=self.params / self.bse)
        law = stats.t(result.df_resid) if result.use_t else stats.norm
        self.check(pvalues=2 * law.sf(np.abs(self.tvalues)))
        assert list(self.steps)[len(self.known) :] == []
        close(np.sqrt(np.diag(self.V_textbook)), result.published_bse)
        for name in ("params", "bse", "pvalues"):
            close(self.known[name], getattr(result, name))


def textbook_pvalue(name, side, stat, law):
    if name == "tabulated limit":
        return law.pvalue(stat)
    family, _, df = name.replace("normal", "norm").rstrip(")").partition("(")
    known = getattr(stats, family)(*[float(df)] if df else [])
    return known.cdf(stat) if side == "left" else known.sf(stat)


def as_arrays(value):
    """A value by row or a matrix by unit becomes a list of the units' arrays."""
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    if value.index.nlevels == 2 and value.index.names[0] == "id":
        parts = [own.to_numpy() for _, own in value.groupby(level=0)]
        return parts if value.index.names[1] == "year" else np.array(parts)
    return value.to_numpy()


def close(shown, expected, tolerance=1e-7, name=""):
    if isinstance(shown, list):
        assert [len(part) for part in shown] == [len(part) for part in expected], name
        shown, expected = np.concatenate(shown), np.concatenate(expected)
    shown, expected = np.asarray(shown, float), np.asarray(expected, float)
    assert shown.size == expected.size, name
    floor = tolerance * 1e-2 * np.abs(shown).max()
    np.testing.assert_allclose(
        shown, expected.reshape(shown.shape), tolerance, floor, False, err_msg=name
    )


def diff(values):
    return np.diff(values, axis=0)


def given_the_rest(matrix):
    """The variance of the first variable given the others."""
    return 1 / np.linalg.inv(matrix)[..., 0, 0]


def squared_sums(series):
    return (series.cumsum(axis=0) ** 2).sum()


def shifted(values, lags, rows):
    """Columns with the values so many periods before each of these rows."""
    return np.column_stack(
        [np.zeros((len(rows), 0)), *(values[rows - j] for j in lags)]
    )


def changes(values):
    """First differences, in the rows of the levels."""
    return np.diff(values, axis=0, prepend=values[:1])


def whole_rows(present, before, after=0):
    """The rows that have so many observed periods before and after them."""
    rows = range(before, len(present) - after)
    return np.array([t for t in rows if present[t - before : t + after + 1].all()])
