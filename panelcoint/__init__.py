"""Unit roots and cointegration in panel data."""

from panelcoint import datasets
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.results import load
from panelcoint.cointegration.pedroni import Pedroni
from panelcoint.errors import DataError, OptionError, PanelError, PanelWarning

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "OptionError",
    "PanelError",
    "PanelTestResults",
    "PanelWarning",
    "Pedroni",
    "datasets",
    "load",
]
