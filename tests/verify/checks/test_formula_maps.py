import pytest

from dynmaps import FormulaMap, built_in
from verify.checks import formula_maps


class Mistuned(FormulaMap):
    """A built-in whose kernels get every parameter a thousandth too small."""

    def trace(self, states, parameters, steps):
        return super().trace(states, 0.999 * parameters, steps)

    def advance(self, batch, steps, *, measure):
        super().advance(batch._replace(parameters=0.999 * batch.parameters), steps, measure=measure)


@pytest.mark.parametrize(
    ("check", "name"),
    [
        (formula_maps.check_logistic_exponent, "logistic"),
        (formula_maps.check_period_doubling, "logistic"),
        (formula_maps.check_henon_spectrum, "henon"),
        (formula_maps.check_plateaus, "nagumo-sato"),
    ],
)
def test_a_mistuned_map_fails(check, name):
    assert not check(Mistuned(**built_in(name).describe()), seed=0).passed
