"""Unit roots and cointegration in panel data."""

from panelcoint import datasets
from panelcoint.base.estimator_results import PanelEstimatorResults
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.results import load
from panelcoint.cointegration.fisher import FisherCointegration
from panelcoint.cointegration.kao import Kao
from panelcoint.cointegration.mccoskey_kao import McCoskeyKao
from panelcoint.cointegration.pedroni import Pedroni
from panelcoint.cointegration.westerlund_vr import WesterlundVR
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
    "FisherCointegration",
    "Kao",
    "McCoskeyKao",
    "OptionError",
    "PanelDOLS",
    "PanelError",
    "PanelEstimatorResults",
    "PanelFMOLS",
    "PanelTestResults",
    "PanelWarning",
    "Pedroni",
    "WesterlundVR",
    "datasets",
    "load",
]
