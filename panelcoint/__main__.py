"""``python -m panelcoint``: the main job on the bundled OECD panel."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

import panelcoint as pc


def main(arguments: Sequence[str] | None = None) -> None:
    """Ask whether consumption and income move together in the long run."""
    parser = argparse.ArgumentParser(
        prog="python -m panelcoint", description=main.__doc__
    )
    parser.add_argument("--version", action="version", version=pc.__version__)
    parser.parse_args(arguments)
    data = pc.datasets.load_oecd()
    print("Consumption and income per head in 24 OECD countries.")
    print("Data: Penn World Table 9.1 (Feenstra, Inklaar and Timmer 2015).")
    report = pc.analyze(
        "log_cons ~ log_gdp", data, entity="country", time="year", progress=False
    )
    print(f"\n{report}")


if __name__ == "__main__":
    main()
