from dataclasses import replace

import numpy as np
import pytest

import spiking
from spiking.papers.amemori import Parameters, network
from verify.papers.amemori.responses import Subject, correlated, reordered, shifted

PAPER = Parameters()


@pytest.mark.parametrize("kept", [0, 5, 16])
def test_correlation_is_the_fraction_of_units_that_keep_their_slot(kept):
    random = np.random.default_rng(0)
    counts = {np.sum(correlated(PAPER, kept / 16, random) == PAPER.slots) for _ in range(50)}
    assert counts == {kept}


def test_shifts_follow_the_loops_of_figure_6():
    slots = PAPER.slots
    for unit in range(16):
        for step in range(10):
            assert (shifted(PAPER, 10 * unit + step) == slots).all()
            slots[unit] += 1
    assert (shifted(PAPER, 160) == PAPER.slots + 10).all()


def test_a_shift_by_group_moves_whole_groups():
    assert (shifted(PAPER, 80, by_group=True) - PAPER.slots).tolist() == [10, 10, 0, 0] * 4


def test_every_other_order_is_tried_and_the_reversed_one_first():
    orders = [tuple(slots[:4]) for slots in reordered(PAPER)]
    assert (orders[0], len(set(orders))) == ((24, 16, 9, 0), 23)
    assert (0, 9, 16, 24) not in orders


def test_a_network_wired_to_the_first_group_answers_it_alone():
    drawn = spiking.draw_network(network(replace(PAPER, noise_weight=0, recurrent_weight=0)))
    feed = drawn.projections["input"]
    wired = replace(feed, weight=np.where(feed.connect.pre % 4 == 0, 3.0, 0.0))
    frozen = spiking.simulate(drawn.with_parts({"input": wired}), duration=0).trained()
    subject = Subject(parameters=PAPER, network=frozen, phases=np.full(16, 1.06))
    tests = [(shifted(PAPER, index), 0.02) for index in (0, 80, 160)]
    responses = subject.respond(tests, np.random.default_rng(0))
    assert responses.rate.tolist() == [1, 0, 1]
    assert responses.on_time.tolist() == [1, 0, 0]
    assert responses.silence == pytest.approx([7.5, 150, 7.5], abs=0.1)
