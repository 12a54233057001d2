"""The ways in which simulators read one and the same learning rule."""

from dataclasses import dataclass

import numpy as np

from dynmaps.windows.pairing import MEANINGS
from verify.arrays import Floats

DELAYS = {
    "dendritic": "the whole delay is dendritic: it shifts the post spike, not the pre spike",
    "axonal": "the whole delay is axonal: it shifts the pre spike, not the post spike",
    "swapped": "the axonal and the dendritic delay have changed places",
    "ignored": "the rule sees the spikes when they are fired, without any delay",
}
TIES = {
    "pre first": "spikes that meet count as pre before post",
    "post first": "spikes that meet count as post before pre",
    "ignored": "spikes that meet do not pair",
    "twice": "spikes that meet count twice, once in each order",
}
ROUNDINGS = {
    "nearest": "spike times are rounded to",
    "up": "spike times are rounded up to",
    "down": "spike times are rounded down to",
    "binned": "spike times are rounded down, with a thousandth of a step to spare, to",
    "pre up": "the pre spikes, but not the post spikes, are rounded up to",
    "arrivals": "the times of arrival at the synapse are rounded to",
}

# In steps. A time that is on the grid but for its last bits must stay where it is.
_ON_GRID = 1e-6


@dataclass(frozen=True)
class Departure:
    """One way in which a simulator departs from the exact rule.

    Attributes
    ----------
    kind
        ``"delay"``, ``"tie"``, ``"pairing"``, ``"grid"``, ``"pending"``, ``"in flight"`` or
        ``"phantom"``.
    choice
        A short name for what it does instead, such as ``"dendritic"``.
    description
        The same in a sentence.
    """

    kind: str
    choice: str
    description: str


@dataclass(frozen=True)
class Grid:
    """A time step, how spikes get onto it (a key of `ROUNDINGS`), and whether delays do."""

    step: float
    spikes: str | None
    delays: bool

    def round_spikes(self, times: Floats, side: str) -> Floats:
        if self.spikes == "nearest":
            return self.nearest(times)
        if self.spikes in ("up", f"{side} up"):
            return np.ceil(times / self.step - _ON_GRID) * self.step
        if self.spikes in ("down", "binned"):
            spare = 1e-3 if self.spikes == "binned" else _ON_GRID
            return np.floor(times / self.step + spare) * self.step
        return times

    def nearest(self, times: Floats) -> Floats:
        return np.floor(times / self.step + (0.5 + _ON_GRID)) * self.step

    def departure(self) -> Departure:
        grid = f"a grid of {self.step:g} ms"
        if self.spikes is None:
            return Departure("grid", f"{self.step:g} ms, delays", f"delays are rounded to {grid}")
        choice, text = f"{self.step:g} ms, {self.spikes}", f"{ROUNDINGS[self.spikes]} {grid}"
        if self.delays:
            choice, text = f"{choice}, delays", f"{text}, and delays to the nearest step"
        return Departure("grid", choice, text)


@dataclass(frozen=True, kw_only=True)
class Convention:
    """A reading of the rule. A field that is None is as pulsemap defines it."""

    delay: str | None = None
    tie: str | None = None
    float_ties: bool | None = None
    pairing: str | None = None
    grid: Grid | None = None
    pending: bool | None = None
    end: float | None = None
    phantom: bool | None = None

    @property
    def chosen(self) -> list[str]:
        """The fields that depart from the exact rule."""
        return [name for name, value in vars(self).items() if value is not None]

    def departures(self) -> tuple[Departure, ...]:
        return tuple(map(self._departure, self.chosen))

    def _departure(self, name: str) -> Departure:
        value = getattr(self, name)
        match name:
            case "delay":
                return Departure(name, value, DELAYS[value])
            case "tie":
                return Departure(name, value, TIES[value])
            case "pairing":
                return Departure(name, value, MEANINGS[value])
            case "grid":
                return value.departure()
            case "end":
                text = f"spikes that reach the synapse from {value:.12g} ms on are left in flight"
                return Departure("in flight", f"{value:.12g} ms", text)
            case "float_ties":
                text = "spikes meet only if their sums with the delays are equal to the last bit"
                return Departure("tie", "floating point", text)
            case "pending":
                text = "a post spike takes effect at the next pre spike, so the last are pending"
                return Departure(name, "until the next pre spike", text)
        return Departure(name, "pre spike at 0", "every synapse starts with a pre spike at time 0")


EXACT = Convention()
