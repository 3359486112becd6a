"""Make the bundled extract of the Penn World Table 9.1.

Needs R and its package pwt9 (Debian: apt-get install r-cran-pwt9).

    python -m tools.make_datasets
"""

import gzip
import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

TARGET = Path(__file__).parents[1] / "panelcoint" / "datasets" / "pwt.csv.gz"


def read_pwt() -> pd.DataFrame:
    command = ["Rscript", "-e", "write.csv(pwt9::pwt9.1, row.names = FALSE)"]
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return pd.read_csv(io.BytesIO(output))


def extract(pwt: pd.DataFrame) -> pd.DataFrame:
    pwt = pwt.dropna(subset="rgdpna").sort_values(["isocode", "year"])
    us_prices = pwt["year"].map(pwt[pwt["isocode"] == "USA"].set_index("year")["pl_c"])
    columns = {
        "country": pwt["isocode"],
        "year": pwt["year"],
        "log_cons": np.log(pwt["rconna"] / pwt["pop"]),
        "log_gdp": np.log(pwt["rgdpna"] / pwt["pop"]),
        "saving": 1 - pwt["csh_c"] - pwt["csh_g"],
        "investment": pwt["csh_i"],
        "log_xr": np.log(pwt["xr"]),
        # pl_c is in US dollars; times the exchange rate it is in national currency.
        "log_rel_price": np.log(pwt["pl_c"] * pwt["xr"] / us_prices),
        "log_output": np.log(pwt["rgdpna"]),
        "log_capital": np.log(pwt["rnna"]),
        "log_labor": np.log(pwt["emp"]),
    }
    return pd.DataFrame(columns)


def main() -> None:
    text = extract(read_pwt()).to_csv(
        index=False, float_format="%.6f", lineterminator="\n"
    )
    TARGET.write_bytes(gzip.compress(text.encode(), mtime=0))
    print(f"{TARGET.name}: {TARGET.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
