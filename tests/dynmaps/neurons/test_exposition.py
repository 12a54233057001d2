import re

import pytest
import sympy

from dynmaps.neurons import firing_delay


def right_sides(derivation, left):
    lines = (each["text"] for step in derivation["steps"] for each in step["equations"])
    pattern = re.compile(rf"{re.escape(left)} = (.*)")
    names = {"Q": sympy.Function("Q")}
    return [sympy.sympify(found[1], names) for found in map(pattern.fullmatch, lines) if found]


def test_the_printed_closed_form_and_its_parabola_are_the_neurons(cli):
    shown = cli("derive", "lif-network", "--set", "tau=0.5", "--json").json
    values = {"tau": 0.5, "theta": 1.5, "h": 0.3}
    [delay] = right_sides(shown, "D(u)")
    assert delay.has(sympy.LambertW)
    assert float(delay.subs(values)) == pytest.approx(firing_delay(0.3, tau=0.5))
    [onset], [formula, number] = right_sides(shown, "y_0"), right_sides(shown, "a")
    curvature = (firing_delay(1e-3, tau=0.5) - firing_delay(0, tau=0.5)) / 1e-6
    assert float(formula.subs("y_0", onset).subs(values)) == pytest.approx(curvature, rel=1e-5)
    assert float(number) == pytest.approx(curvature, rel=1e-5)
    [reach] = map(float, right_sides(shown, "u_max"))
    assert firing_delay(reach - 1e-5, tau=0.5) < firing_delay(reach + 1e-5, tau=0.5) == float("inf")


@pytest.mark.parametrize(("tau_s", "ratio"), [(2, sympy.Rational(1, 5)), (10, 1)])
def test_the_printed_voltage_is_periodic_and_solves_the_membrane_equation(cli, tau_s, ratio):
    shown = cli("derive", "driven-lif", "--set", f"tau_s={tau_s}", "--json").json
    s, period = sympy.symbols("s T")
    [voltage], [charge], [current] = (right_sides(shown, f"{name}(s)") for name in "GQI")
    voltage = voltage.replace(sympy.Function("Q"), lambda time: charge.subs(s, time))
    assert sympy.simplify((voltage.diff(s) + voltage - current).subs("r", ratio)) == 0
    assert sympy.simplify(voltage.subs(s, period) - voltage.subs(s, 0)) == 0


@pytest.mark.parametrize("name", ["lif-network", "driven-lif"])
def test_the_latex_holds_no_bare_greek(cli, name):
    result = cli("derive", name, "--latex")
    assert result.status == 0
    assert result.stdout.isascii()
