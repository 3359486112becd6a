"""Save a result of each model and a checkpoint, for later versions to open.

    python -m tools.save_fixtures

A file that exists is never written again.
"""

from pathlib import Path

import numpy as np

import panelcoint as pc
from panelcoint.base.storage import FORMAT_VERSION
from panelcoint.simulation import MonteCarlo, Spec, Stress, checkpoint
from tests.models import CASES, numbers
from tests.panels import walks

FOLDER = Path(__file__).parents[1] / "tests" / "saved"


def small_study():
    models = [Spec(pc.PanelJohansen, reps=19), pc.PanelDOLS]
    return MonteCarlo(models, Stress(5, 30, root=0.5), 3)


def main():
    folder = FOLDER / f"checkpoint-format{checkpoint.FORMAT_VERSION}"
    if not folder.exists():
        found = small_study().run(checkpoint=folder).replications()
        np.savetxt(
            folder.with_suffix(".txt"), found[["stat", "pvalue", "params"]].fillna(0)
        )
    for case in CASES:
        path = FOLDER / f"{case.name}-format{FORMAT_VERSION}.pickle"
        if not path.exists():
            result = case.resampled(walks())
            result.save(path)
            np.savetxt(path.with_suffix(".txt"), numbers(result))


if __name__ == "__main__":
    main()
