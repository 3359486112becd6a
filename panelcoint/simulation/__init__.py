"""A Monte Carlo laboratory: the papers' designs, and studies of any model on them."""

from panelcoint.simulation.causal import Causal
from panelcoint.simulation.design import Design
from panelcoint.simulation.montecarlo import MonteCarlo, load_checkpoint
from panelcoint.simulation.papers import (
    AndersonQianRasche,
    Hanck,
    Juodis,
    PedroniVogelsang,
)
from panelcoint.simulation.real import Placebo, Planted
from panelcoint.simulation.real_series import RealSeries
from panelcoint.simulation.results import MonteCarloResults
from panelcoint.simulation.shifts import Shifts
from panelcoint.simulation.spec import Spec
from panelcoint.simulation.stress import CommonFactors, Endogenous, Stress
from panelcoint.simulation.textbook import Textbook
from panelcoint.simulation.wagner_hlouskova import WagnerHlouskova

__all__ = [
    "AndersonQianRasche",
    "Causal",
    "CommonFactors",
    "Design",
    "Endogenous",
    "Hanck",
    "Juodis",
    "MonteCarlo",
    "MonteCarloResults",
    "PedroniVogelsang",
    "Placebo",
    "Planted",
    "RealSeries",
    "Shifts",
    "Spec",
    "Stress",
    "Textbook",
    "WagnerHlouskova",
    "load_checkpoint",
]
