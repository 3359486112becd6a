"""Real panels that come with the package.

The data are from the Penn World Table 9.1 (Feenstra, Inklaar and Timmer 2015), under
CC BY 4.0. ``NOTICE.txt`` beside this file gives the credit and lists the changes.
"""

from __future__ import annotations

from importlib import resources

import pandas as pd

__all__ = ["load_oecd", "load_pwt"]

_OECD = (
    "AUS AUT BEL CAN CHE DEU DNK ESP FIN FRA GBR GRC "
    "IRL ISL ITA JPN LUX NLD NOR NZL PRT SWE TUR USA"
)


def load_pwt() -> pd.DataFrame:
    """The Penn World Table 9.1: 182 countries, unbalanced, from 1950 to 2017.

    =====================  ========================================================
    ``country``, ``year``  ISO code and year
    ``log_cons``           log real consumption per head, private and public
    ``log_gdp``            log real GDP per head
    ``saving``             share of GDP that is not consumed
    ``investment``         share of gross capital formation in GDP
    ``log_xr``             log exchange rate, national currency per US dollar
    ``log_rel_price``      log consumer prices, relative to those of the USA
    ``log_output``         log real GDP
    ``log_capital``        log real capital stock
    ``log_labor``          log persons engaged; missing for some countries
    =====================  ========================================================

    Examples
    --------
    >>> import panelcoint as pc
    >>> pc.datasets.load_pwt()["country"].nunique()
    182
    """
    with resources.files(__name__).joinpath("pwt.csv.gz").open("rb") as file:
        return pd.read_csv(file, compression="gzip")


def load_oecd() -> pd.DataFrame:
    """24 OECD countries from 1960 to 2017, balanced, with the columns of `load_pwt`.

    The USA is the base of ``log_xr`` and ``log_rel_price``, which are zero for it.
    Leave it out of a test of purchasing power parity.

    Examples
    --------
    >>> import panelcoint as pc
    >>> pc.datasets.load_oecd().shape
    (1392, 11)
    """
    data = load_pwt()
    kept = data["country"].isin(_OECD.split()) & (data["year"] >= 1960)
    return data[kept].reset_index(drop=True)
