"""How often a 5% test rejects, in percent, with default and with asymptotic p-values.

python -m tools.size_study                       random walks, N=20, T=30
python -m tools.size_study --designs all -T 50   every design
python -m tools.size_study --root 0.85           power
"""

import argparse
from functools import partial

import numpy as np

import panelcoint as pc
from tools.common import print_row, replicate
from tools.designs import DESIGNS, sample


def one_panel(options, name, design, number):
    rng = np.random.default_rng([options.seed, number])
    null_root = 0.0 if name == "McCoskeyKao" else 1.0
    root = null_root if options.root is None else options.root
    data = sample(design, rng, options.N, options.T, root)
    model = getattr(pc, name)(data["y"], data.drop(columns="y"))
    result = model.fit(reps=options.reps, rng=rng, progress=False)
    return result.table[["pvalue", "pvalue_asymptotic"]] <= 0.05


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--tests", nargs="+", default=["Pedroni"])
    parser.add_argument(
        "--designs", nargs="+", default=["random walks"], choices=["all", *DESIGNS]
    )
    parser.add_argument("-N", type=int, default=20)
    parser.add_argument("-T", type=int, default=30)
    parser.add_argument("--root", type=float, help="of the errors; by default the null")
    parser.add_argument("--panels", type=int, default=1000)
    parser.add_argument("--reps", type=int, default=999)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    designs = list(DESIGNS) if "all" in options.designs else options.designs
    for name in options.tests:
        for design in designs:
            rejections = replicate(
                partial(one_panel, options, name, design), options.panels
            )
            rates = (
                100 * sum(table.astype(int) for table in rejections) / options.panels
            )
            if design == designs[0]:
                print_row([name, *(f"`{key}`" for key in rates.index)], header=True)
            print_row([design, *(f"{a:.1f} ({b:.0f})" for a, b in rates.to_numpy())])
        print()


if __name__ == "__main__":
    main()
