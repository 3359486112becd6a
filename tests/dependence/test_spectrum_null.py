import numpy as np
from scipy import fft

import panelcoint as pc
from panelcoint.inference.bootstrap.draws import Replicates
from panelcoint.simulation import Stress
from tests.models import assert_same

DESIGN = Stress(100, 17, root=0.6, n_variables=1)


def test_draws_have_the_mean_spectrum_of_the_data():
    def spectrum(panels):
        power = fft.dct(panels[0], axis=0, norm="ortho") ** 2
        return (power / power.sum(axis=0)).mean(axis=-1)

    test = pc.PesaranCD(DESIGN.sample(0)["y"]).procedure()
    work = Replicates.fit(None, test.arrays, test.experiments[0].null, "wild")
    drawn = work.sample(work.fitted, work.scheme.plan(np.random.default_rng(0), 5))
    # The filter changes the units' variances a little, and so their weights.
    assert_same(spectrum(drawn) - spectrum(test.arrays.values), 0, 0.02)


def test_lm_is_an_ordinary_draw_among_many_persistent_units():
    """A fitted autoregression alone leaves it three standard deviations out."""
    scores = []
    for seed in range(12):
        result = pc.PesaranCD(DESIGN.sample(seed)["y"]).fit(reps=39)
        draws = result.record.draws[:, 1]
        scores.append((result.table.loc["lm", "stat"] - draws.mean()) / draws.std())
    assert abs(np.mean(scores)) < 3 / np.sqrt(len(scores))
