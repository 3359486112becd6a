"""The one path from a test's null hypotheses to the draws of its statistics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from panelcoint.errors import OptionError
from panelcoint.inference.bootstrap.draws import Draws, Resampling, bootstrap, simulate
from panelcoint.inference.bootstrap.nulls.base import NullModel
from panelcoint.inference.method import Arrays, Method
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout


class Experiment(NamedTuple):
    """A null model, and the statistics that are computed on its draws."""

    null: NullModel
    method: Method[Any]
    keys: Sequence[Any] = ()  # of those statistics, in order; by default the test's
    #: "fully" suits t-ratios of estimates, and "none" statistics with heavy tails.
    recentring: Literal["once", "fully", "none"] = "once"
    panel: Floats | None = None  # to which the null is fitted, if not to the data
    most_reps: int | None = None  # if it is no test, and needs fewer draws
    sieve: NullModel | None = None  # the null of inference="sieve", if there is one

    def as_published(self) -> Experiment:
        """The same statistics on the plain sieve's draws, which are not recentred."""
        if self.sieve is None:
            raise OptionError(
                "This test has no inference='sieve'. That bootstrap fits a VAR to each "
                "unit alone, and so serves the unit root, cointegration and rank tests "
                "of long panels that neither stack the units nor estimate factors or "
                "dates of breaks. Use inference='bootstrap'."
            )
        return self._replace(null=self.sieve, recentring="none")


def run_experiments(
    experiments: Sequence[Experiment], arrays: Arrays, inference: str, how: Resampling
) -> list[Draws]:
    """The draws of each. Those that would draw the very same panels share them."""
    if inference == "sieve":
        if arrays.keeps_x:
            raise OptionError(
                "The published sieve draws each term as a random walk of its own, "
                "which a power, a product or a partial sum is not. Use "
                "inference='bootstrap'."
            )
        experiments = [experiment.as_published() for experiment in experiments]
    groups: dict[Any, list[int]] = {}
    for place, experiment in enumerate(experiments):
        groups.setdefault(_what_is_drawn(experiment), []).append(place)
    found = {}
    for places in groups.values():
        members = [experiments[place] for place in places]
        together, first = _draw(members, arrays, inference, how), 0
        for place, member in zip(places, members, strict=True):
            own = together.columns(np.arange(first, first := first + len(member.keys)))
            is_full = inference == "bootstrap" and member.recentring == "fully"
            found[place] = own.with_full_bias() if is_full else own
    return [found[place] for place in range(len(experiments))]


def _what_is_drawn(experiment: Experiment) -> Any:
    null, _, _, recentring, panel, most_reps, _ = experiment
    try:
        hash(null)
    except TypeError:  # it holds arrays, and so belongs to one method
        return id(experiment)
    return null, recentring == "none", id(panel), most_reps


def _draw(
    members: list[Experiment], arrays: Arrays, inference: str, how: Resampling
) -> Draws:
    first, function = members[0], _SideBySide([member.method for member in members])
    how = replace(how, reps=min(how.reps, first.most_reps or how.reps))
    # Draws need no `arrange`, which may hold labels that a worker cannot be sent.
    arrays = Arrays(
        arrays.values, arrays.layout, arrays.adjustment, keeps_x=arrays.keeps_x
    )
    if inference == "simulated":
        return simulate(function, arrays, first.null, how)
    if first.panel is not None:
        arrays = replace(arrays, values=first.panel)
    return bootstrap(function, arrays, first.null, how, first.recentring != "none")


@dataclass(frozen=True)
class _SideBySide:
    methods: list[Method[Any]]

    def __call__(self, panels: Floats, layout: Layout) -> Floats:
        return np.hstack([method.stats(panels, layout) for method in self.methods])
