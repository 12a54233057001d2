"""Choosing one population from a file or a run that holds the spikes of several."""

from pulsemap.errors import InputError
from pulsemap.tables.notes import listed, quoted


class PopulationNeeded(InputError):
    """There are spikes of several populations, and none was chosen."""


def choose_population(names: list[str], wanted: str | None, source: str) -> str:
    """Return the population that is wanted, or else the only one."""
    if wanted in names:
        return str(wanted)
    if not names:
        raise InputError(f"{source}: holds no population of spikes")
    if wanted is not None:
        raise InputError(f"{source}: no population {quoted(wanted)}; it has {listed(names)}")
    if len(names) > 1:
        raise PopulationNeeded(f"{source}: holds the populations {listed(names)}; choose one")
    return names[0]
