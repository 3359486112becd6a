"""Check what a user's mypy says: each typical mistake is an error, and nothing else is.

python -m tools.check_types
"""

import re
import sys
import tempfile
from pathlib import Path

from mypy import api

ROOT = Path(__file__).parents[1]
MISTAKES = ROOT / "tests" / "typing" / "mistakes.py"


def main():
    lines = MISTAKES.read_text("utf-8").splitlines()
    wanted = {("mistakes", n) for n, line in enumerate(lines, 1) if "# mistake" in line}
    examples = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "readme.py").write_text("\n".join(examples), "utf-8")
        Path(folder, "mistakes.py").write_text("\n".join(lines), "utf-8")
        output = api.run([*map(str, Path(folder).iterdir())])[0]
    found = {(f, int(n)) for f, n in re.findall(r"(\w+)\.py:(\d+): error", output)}
    if found != wanted:
        sys.exit(f"{output}Missed: {wanted - found}. Not wanted: {found - wanted}.")
    print(f"mypy finds all {len(wanted)} mistakes, and none in the README.")


if __name__ == "__main__":
    main()
