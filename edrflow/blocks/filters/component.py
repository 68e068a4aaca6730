"""Several channels as the one mixture that varies most."""

import numpy as np

from edrflow.blocks import Array, Field, In, Out, Signal, Span, State, Tiled


class PrincipalComponent(Tiled):
    """The first principal component of a signal's channels, with weights that follow the recording.

    Each tile counts alike in the covariance, however loud it is. The weights glide from one tile's to the next and
    keep their sign. A channel that is missing or flat for a whole tile is left out of it.
    """

    memory_s: float = Field(60, ge=1, le=86400, description="Time constant with which the covariance forgets.")
    tile_s: float = Field(5, ge=0.5, le=600, description="Time between updates of the weights, and the latency.")

    signal = In(Signal)
    component = Out(channels=("pc1",))

    def extent(self) -> tuple[float, float]:
        return 0.0, 0.0

    def initial(self) -> State:
        count = len(self.signal.channels)
        return State(covariance=np.zeros((count, count)), weights=np.zeros(count))

    def compute(self, state: State, tile: Span, signal: Signal) -> Array:
        values = np.ascontiguousarray(signal.values.T)
        if len(values) == 1 or not len(signal):
            return signal.values[:, :1]
        live = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
        whole = np.where(live[:, None], values, 0.0)
        complete = whole[:, ~np.isnan(whole).any(axis=0)] if np.isnan(whole).any() else whole
        centred = complete - complete.sum(axis=1, keepdims=True) / max(complete.shape[1], 1)
        scatter = centred @ centred.T
        if not 0 < np.trace(scatter) < np.inf:
            return np.full((len(signal), 1), np.nan)
        state.covariance = np.exp(-self.tile_s / self.memory_s) * state.covariance + scatter / np.trace(scatter)

        weights = np.linalg.eigh(state.covariance * np.outer(live, live))[1][:, -1]
        weights = weights * np.sign(weights @ state.weights or weights[abs(weights).argmax()])
        before, state.weights = state.weights if state.weights.any() else weights, weights
        old, new = np.array([before, weights]) @ whole
        share = np.arange(len(signal)) / (self.tile_s * self.signal.rate_hz)
        return np.asarray(old + share * (new - old))[:, None]
