from dataclasses import replace

import numpy as np

from spiking import simulate
from spiking.papers.hafliger import Parameters, network
from verify.papers.hafliger.figures import major_paths


def test_the_paths_into_a_cell_are_drawn_in_the_order_of_the_run():
    run = simulate(network(Parameters(duration=1.0)))
    feed, lateral = run.synapses["feed"], run.synapses["lateral"]
    weights = {
        "feed": np.isin(feed.pre * 10 + feed.post, [2, 32, 72, 15, 48]) * 1.0,
        "lateral": ((lateral.pre == 5) & (lateral.post == 2)) * 1.0,
    }
    graph = major_paths(replace(run, weights=run.weights | weights), 2)
    assert list(graph) == ["input[0]", "input[1]", "input[3]", "input[7]", "cells[2]", "cells[5]"]
    assert graph.number_of_edges() == 5
