"""Draws of independent units that are as persistent as the data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft, ndimage

from panelcoint.inference.bootstrap.nulls.base import (
    FittedNull,
    NullModel,
    Shocks,
    SpecifiedNull,
)
from panelcoint.numerics.batch import Floats, detrend
from panelcoint.numerics.layout import Layout

# A spectrum averages about this many cosines. A noisier one would make the filter long,
# and it would then blur any change in variance.
FEWEST_COSINES = 100


@dataclass(frozen=True)
class GivenSpectrum(NullModel):
    """Another null of one stationary series, filtered to the data's mean spectrum.

    Persistent series look correlated by chance: the mean square of a pair's correlation
    is about the inner product of their spectra. LM adds that up over all pairs, so the
    small error of a fitted autoregression moves it by many standard deviations.
    """

    model: NullModel
    trend_terms: int

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        own = self.model.specify(panel, layout)
        words = f"{own.description}, with the data's mean spectrum"
        return replace(own, fit=partial(self._fit, own), description=words)

    def _fit(self, own: SpecifiedNull, panels: Floats, layout: Layout) -> _Fitted:
        terms = max(self.trend_terms, 1)
        spectrum = _mean_spectrum(_cosines(panels, layout, terms))
        return _Fitted(own.fit(panels, layout), spectrum, layout, terms)

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        return self.model.simulate(noise, layout)

    def describe_simulation(self) -> str:
        return self.model.describe_simulation()


@dataclass(frozen=True)
class _Fitted:
    own: FittedNull
    spectrum: Floats
    layout: Layout
    trend_terms: int

    @property
    def shocks(self) -> Shocks:
        return self.own.shocks

    def rebuild(self, shocks: Floats) -> Floats:
        cosines = _cosines(self.own.rebuild(shocks), self.layout, self.trend_terms)
        drawn = _mean_spectrum(cosines)
        gain = np.sqrt(self.spectrum / np.where(drawn > 0, drawn, np.inf))
        return self.layout.trim(fft.idct(gain * cosines, axis=1, norm="ortho"))


def _cosines(panels: Floats, layout: Layout, trend_terms: int) -> Floats:
    """Each detrended series' cosine transform.

    Unlike Fourier's, it all but decorrelates even a short and persistent series.
    """
    batch = layout.batch(panels)
    series = detrend(batch.series, batch.nobs, trend_terms).reshape(panels.shape)
    return fft.dct(series, axis=1, norm="ortho")


def _mean_spectrum(cosines: Floats) -> Floats:
    """Each frequency's share of a series' variance, on average over the units.

    If they are few, it is averaged over neighbouring frequencies too.
    """
    power = cosines**2
    mean = (power / power.sum(axis=1, keepdims=True)).mean(axis=-1, keepdims=True)
    width = 1 + 2 * (FEWEST_COSINES // (2 * power.shape[-1]))
    return ndimage.uniform_filter1d(mean, width, axis=1)
