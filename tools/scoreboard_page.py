from pathlib import Path

RATES = Path(__file__).parents[1] / "docs" / "scoreboard.csv"
COLUMNS = [
    "part",
    "measure",
    "model",
    "key",
    "design",
    "n_units",
    "n_periods",
    "root",
    "panels",
    "failed",
    "default",
    "simulated",
    "asymptotic",
    "oracle",
]


def main():
    pass
