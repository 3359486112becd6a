import numpy as np

import panelcoint as pc
from panelcoint.inference.bootstrap.draws import Replicates
from panelcoint.simulation import Stress
from tests.models import assert_same


def model(root):
    return pc.McCoskeyKao.from_formula("y ~ x1", Stress(25, 50, root=root).sample(0))


def test_the_draws_of_a_spurious_regression_keep_x():
    test = model(1).procedure()
    work = Replicates.fit(None, test.arrays, test.experiments[0].null, "wild")
    drawn = work.sample(work.fitted, work.scheme.plan(np.random.default_rng(0), 1))
    assert_same(drawn[1], test.arrays.values[1])
    assert not np.allclose(drawn[0], test.arrays.values[0])


def test_errors_at_the_bound_are_named_with_the_test_to_add():
    spurious, sound = (model(root).fit(reps=39) for root in (1, 0.3))
    assert spurious.pvalue <= 0.05
    assert "JointCointegration" in str(spurious)
    assert "JointCointegration" not in str(sound)
    assert "cannot tell whether" in " ".join(
        spurious.summary(alpha=0.01).as_text().split()
    )
