import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dynmaps import MapError, find_bifurcations, find_cycles, orbit
from dynmaps.maps import draw_starts
from dynmaps.neurons import DrivenLIFMap

DRIVEN = DrivenLIFMap()
DRIVES = [
    {},
    {"drive": 0.5, "weight": 4.0},
    {"drive": 0.81},
    {"drive": 2.5, "weight": -3.0},
    {"tau_s": 10.0},
    {"drive": -1.0, "weight": 30.0, "period": 40.0},
    {"drive": -3.0, "weight": 12.0, "period": 40.0},
    {"drive": 0.9, "weight": 3.0, "period": 4000.0},
    {"drive": 1.0, "period": 900.0, "tau_s": 0.01},
]


@pytest.mark.parametrize("changes", DRIVES)
def test_the_kernel_follows_the_derived_equations(changes):
    values, starts = {**DRIVEN.defaults, **changes}, draw_starts(DRIVEN, 20, 0)
    trace = DRIVEN.trace(starts.T.copy(), np.repeat([[*values.values()]], 20, axis=0).T, 1)
    moves = [DRIVEN.step(start, values) for start in starts]
    np.testing.assert_allclose(trace.states[1].T, [move.state for move in moves], atol=1e-12)
    slopes = np.ravel([move.jacobian for move in moves])
    np.testing.assert_allclose(trace.jacobians.ravel(), slopes, rtol=1e-9, atol=1e-200)
    assert trace.turns.ravel().tolist() == [move.turns for move in moves]
    assert trace.flags.ravel().tolist() == [move.flags for move in moves]


def test_without_pulses_it_rotates_by_the_closed_form_interval():
    found = orbit(DRIVEN, {"drive": 40 / 15, "weight": 0}, start=[0], transient=0)
    assert found.states[1, 0] == pytest.approx(0.4700036292457356, abs=1e-15)
    assert found.rotation == pytest.approx(0.4700036292457356, abs=1e-12)


def one_to_one_edges():
    """The drives at which the crest and the trough of the voltage give a fixed point."""

    def rate(t, v):
        return (math.exp(-t / 2) / (1 - math.exp(-5)) - v[0]) / 10

    def period_from(v):
        return solve_ivp(rate, (0, 10), [v], events=rate, **options)

    options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-14}
    trough = period_from(0).y[0, -1] / (1 - math.exp(-1))
    crest = period_from(trough).y_events[0].item()
    return 1 / (1 - math.exp(-1)) - np.array([crest, trough])


def test_the_one_to_one_region_spans_the_ripple_of_the_voltage():
    drives = (one_to_one_edges()[:, None] + [-1e-8, 1e-8]).ravel()
    found = [find_cycles(DRIVEN, {"drive": drive}, max_period=1) for drive in drives]
    assert [len(each.cycles) for each in found] == [0, 2, 2, 0]
    assert all(each.complete for each in found)


@pytest.mark.slow
def test_the_edges_of_that_region_are_located_and_named():
    found = find_bifurcations(DRIVEN, {"drive": (1.3, 1.6)}, max_period=1)
    edges = {each.kind: each.value for each in found.bifurcations}
    expected = dict(zip(["fold", "border collision"], one_to_one_edges(), strict=True))
    assert edges == pytest.approx(expected, abs=1e-10)
    assert [each.attractor for each in found.bifurcations] == [True, True]


@pytest.mark.parametrize("changes", DRIVES[:4])
def test_the_certified_cycle_is_the_one_that_orbits_reach(changes):
    found, reached = find_cycles(DRIVEN, changes, max_period=4), orbit(DRIVEN, changes)
    [cycle] = (each for each in found.cycles if each.stable)
    assert found.complete
    assert cycle.certified
    lap = np.sort(reached.states[: reached.period, 0])
    np.testing.assert_allclose(np.sort(np.ravel(cycle.points)), lap, atol=1e-10)


@pytest.mark.parametrize("changes", [{"drive": 0.5}, {"drive": 1, "weight": 0}, {"weight": -9}])
def test_a_weak_input_ends_in_silence_and_has_no_cycles(changes):
    assert orbit(DRIVEN, changes).flags == ("silent",)
    found = find_cycles(DRIVEN, changes)
    assert (found.cycles, found.complete) == ((), True)


def test_bad_input_is_refused():
    with pytest.raises(MapError, match="tau_s must be from"):
        orbit(DRIVEN, {"tau_s": 0})
    with pytest.raises(MapError, match="phase must be from 0 to 1"):
        orbit(DRIVEN, start=[1.5])
