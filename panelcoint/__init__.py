"""Unit roots and cointegration in panel data."""

from panelcoint import datasets
from panelcoint.base.estimator_results import PanelEstimatorResults
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.results import load
from panelcoint.cointegration.pedroni import Pedroni
from panelcoint.errors import DataError, OptionError, PanelError, PanelWarning
from panelcoint.estimators.dols import PanelDOLS
from panelcoint.estimators.dsur import DSUR
from panelcoint.estimators.fmols import PanelFMOLS
from panelcoint.estimators.lsdv import LSDV

__version__ = "0.1.0"

__all__ = [
    "DSUR",
    "LSDV",
    "DataError",
    "OptionError",
    "PanelDOLS",
    "PanelError",
    "PanelEstimatorResults",
    "PanelFMOLS",
    "PanelTestResults",
    "PanelWarning",
    "Pedroni",
    "datasets",
    "load",
]
