import shlex

import pytest
import sympy

from pulsemap.arguments.maps import choose_map
from pulsemap.arguments.numbers import parse_grid


def test_values_stay_exact_and_n_chooses_the_network():
    system, values = choose_map("Watanabe", assignments=["N=7", "a=0.1", "gamma=sqrt(2)"])
    assert system.delays.shape == (7, 7)
    assert values == {"a": sympy.Rational(1, 10), "gamma": sympy.sqrt(2)}


def test_a_grid_hits_round_values():
    assert parse_grid(["r=3.9:4.1:5", "b=1:-1:3"]) == {
        "r": [3.9, 3.95, 4, 4.05, 4.1],
        "b": [1, 0, -1],
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("orbit logistc", 'unknown map "logistc"; there are'),
        ("orbit r*y", "name its variable with --state"),
        ("orbit r*x", 'parameter "r" of the formula needs a value'),
        ("orbit watanabe --set gama=2", 'unknown parameter "gama"; watanabe takes a, gamma'),
        ("orbit watanabe --set N=2.5", "must be whole"),
        ("orbit watanabe --start 0.1", "for each of dt, i, j"),
        ("orbit watanabe --start 0.1,0.5,1", "whole numbers"),
        ("orbit logistic --set r=1O", '"1O" is not a number'),
        ("orbit logistic --set r=nan", "not a finite number"),
        ("orbit logistic --state y", "--state is for formulas"),
        ("orbit logistic --domain 1:0", "less than"),
        ("orbit logistic --domain 0:1,0:1", "one for each of x"),
        ("orbit x/2 --delays d.csv", "--delays is for"),
        ("orbit logistic --plot orbit.jpg", ".png"),
        ("scan logistic --vary r", "expected NAME=LO:HI:COUNT"),
        ("scan logistic --vary r=1:2", "how many values"),
        ("scan logistic --vary r=1:2:0", "count must be"),
        ("scan logistic --vary r=1:2:1e12", "the limit is"),
        ("scan logistic --vary r=1:2:3 --vary r=1:2:3", "twice"),
        ("scan logistic --resume", "needs --out"),
        ("scan logistic --starts 2 --start 0.1", "either"),
        ("scan logistic --variable y", "the map has x"),
        ("scan watanabe --vary a=-1:1:5", "negative"),
        ("scan old.nc --vary r=1:2:3", "brings its own"),
    ],
)
def test_bad_options_get_status_2_and_one_line(cli, line, message):
    outcome = cli(*shlex.split(line))
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert message in outcome.stderr
