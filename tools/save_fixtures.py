"""Save what later versions must honour: results, a checkpoint and the interface.

    python -m tools.save_fixtures

A saved file is never written again, and the interface only grows.
"""

from pathlib import Path

import numpy as np

import panelcoint as pc
from panelcoint.simulation import checkpoint, load_checkpoint
from panelcoint.storage.encoding import FORMAT_VERSION
from tests import interface
from tests.models import CASES, numbers, other_results, small_study
from tests.panels import walks

FOLDER = Path(__file__).parents[1] / "tests" / "saved"


def pin_interface():
    promises = interface.pinned()
    for name, parameters in interface.interface().items():
        promises[name] = list(dict.fromkeys([*promises.get(name, []), *parameters]))
    lines = (" ".join([name, *promises[name]]) for name in sorted(promises))
    interface.PINNED.write_text("\n".join(lines) + "\n")


def main():
    pin_interface()
    FOLDER.mkdir(exist_ok=True)
    path = FOLDER / f"analyze-joint-format{FORMAT_VERSION}.report"
    if not path.exists():
        report = pc.analyze("y ~ x", walks(), entity="id", time="year", reps=19)
        report.save(path)
        path.with_suffix(".txt").write_text(report.verdict + "\n")
    folder = FOLDER / f"checkpoint-format{checkpoint.FORMAT_VERSION}"
    if not folder.exists():
        found = small_study().run(checkpoint=folder).replications()
        np.savetxt(
            folder.with_suffix(".txt"), found[["stat", "pvalue", "params"]].fillna(0)
        )
    path = FOLDER / f"results-format{FORMAT_VERSION}.study"
    if not path.exists():
        load_checkpoint(FOLDER / "checkpoint-format1").save(path)
    for name, make in other_results().items():
        path = FOLDER / f"{name}-format{FORMAT_VERSION}.results"
        if not path.exists():
            result = make()
            result.save(path)
            path.with_suffix(".txt").write_text(f"{result}\n")
    for case in CASES:
        path = FOLDER / f"{case.name}-format{FORMAT_VERSION}.pickle"
        if not path.exists():
            result = case.resampled(walks())
            result.save(path)
            np.savetxt(path.with_suffix(".txt"), numbers(result))


if __name__ == "__main__":
    main()
