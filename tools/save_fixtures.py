"""Save one result of each model in tests/saved, for later versions to open.

    python -m tools.save_fixtures

A file that exists is never written again.
"""

from pathlib import Path

import numpy as np

from panelcoint.base.storage import FORMAT_VERSION
from tests.models import CASES, numbers
from tests.panels import walks

FOLDER = Path(__file__).parents[1] / "tests" / "saved"


def main():
    for case in CASES:
        path = FOLDER / f"{case.name}-format{FORMAT_VERSION}.pickle"
        if not path.exists():
            result = case.resampled(walks())
            result.save(path)
            np.savetxt(path.with_suffix(".txt"), numbers(result))


if __name__ == "__main__":
    main()
