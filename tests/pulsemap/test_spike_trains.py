import sys

import neo
import numpy as np
import pytest

from pulsemap import InputError, from_neo, to_neo
from pulsemap.tables import Spikes
from spiking import Network, SpikeSource, simulate

SPIKES = Spikes(np.array([2, 0, 2]), np.array([1.5, 4.1, 9.0]))


@pytest.fixture(scope="module")
def run():
    groups = {"a": SpikeSource(times=[[3.0, 1.0], [], []]), "b": SpikeSource(times=[[2.0]])}
    return simulate(Network(populations=groups, projections={}, duration=20.0))


def test_a_run_gives_a_train_for_every_neuron_over_its_whole_duration(run):
    trains = to_neo(run, "a")
    assert [train.rescale("ms").magnitude.tolist() for train in trains] == [[1.0, 3.0], [], []]
    assert {float(train.t_stop.rescale("s")) for train in trains} == {0.02}
    assert trains[2].annotations == {"population": "a", "neuron": 2}


@pytest.mark.parametrize(
    ("population", "message"),
    [
        (None, 'the run: holds the populations "a", "b"; choose one'),
        ("c", 'the run: no population "c"; it has "a", "b"'),
    ],
)
def test_the_population_must_be_one_of_the_run(run, population, message):
    with pytest.raises(InputError, match=message):
        to_neo(run, population)


def test_round_trip():
    back = from_neo(to_neo(SPIKES))
    assert (back.neuron.tolist(), back.time.tolist()) == ([2, 0, 2], [1.5, 4.1, 9.0])


def test_a_segment_in_other_units_drives_a_source():
    segment = neo.Segment()
    segment.spiketrains.append(neo.SpikeTrain([0.0041, 0.5], units="s", t_stop=1))
    segment.spiketrains.append(neo.SpikeTrain([0.5], units="min", t_stop=1))
    source = SpikeSource(times=from_neo(segment).trains())
    assert [train.tolist() for train in source.times] == [[4.1, 500.0], [30_000.0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: to_neo(SPIKES, duration=5), "before the spike at 9 ms"),
        (lambda: to_neo(SPIKES, neurons=2), "neuron 2 fires"),
        (lambda: from_neo([[1.0, 2.0]]), "not list"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "neo", None)
    with pytest.raises(InputError, match='"neo" extra'):
        to_neo(SPIKES)
