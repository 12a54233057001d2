import pytest

from dynmaps import FormulaMap, MapError, built_in
from dynmaps.formulas import exposition


def fixed_points(system, **parameters):
    steps = system.derivation(parameters).steps
    return [
        (step.note, [equation.text for equation in step.equations])
        for step in steps
        if step.title.startswith("Fixed point")
    ]


def test_the_logistic_fixed_point_is_stable_from_1_to_3():
    _, (_, lines) = fixed_points(built_in("logistic"))
    assert lines == ["x = (r - 1)/r", "multiplier = 2 - r", "stable where 1 < r and r < 3"]


@pytest.mark.parametrize(
    ("r", "verdict"), [(2, "Superstable"), (2.5, "Stable"), (3, "Neutral"), (3.2, "Unstable")]
)
def test_verdicts_with_a_parameter_set(r, verdict):
    assert fixed_points(built_in("logistic"), r=r)[1][0].startswith(verdict)


def test_the_fixed_point_on_the_henon_attractor():
    # Hénon (1976): x = 0.63135448, with eigenvalues 0.15594632 and -1.92373886.
    points = fixed_points(built_in("henon"), a=1.4, b=0.3)
    [(note, lines)] = [point for point in points if "0.63135447" in point[1][0]]
    assert (note, lines[-1]) == ("Unstable.", "|multipliers| ~ 1.923738858, 0.1559463223")


def test_a_fixed_point_counts_only_on_its_piece():
    assert [note for note, _ in fixed_points(built_in("tent"), mu=0.5)] == [
        "Stable.",
        "There are none.",
    ]
    assert fixed_points(built_in("tent"))[1][0] == "Never stable."
    assert [note for note, _ in fixed_points(built_in("lozi"), a=1.7, b=0.5)] == ["Unstable."] * 2


def test_one_slope_does_not_decide_on_a_border():
    [note] = [note for note, lines in fixed_points(FormulaMap("-5*x if x < 0 else -x/2")) if lines]
    assert note.startswith("On a border")


def test_no_closed_form_is_not_mistaken_for_no_fixed_point():
    assert "no closed form" in fixed_points(FormulaMap("x**7 + a*x + b"))[0][0]
    assert fixed_points(FormulaMap("x**2 + 1"))[0][0] == "There are none."


def test_the_solver_is_cut_off(monkeypatch):
    monkeypatch.setattr(exposition, "_SOLVER_SECONDS", 0.0)
    assert "no closed form" in fixed_points(built_in("rulkov"))[0][0]


def test_values_are_held_to_the_limits_of_formulas():
    with pytest.raises(MapError, match="digits"):
        FormulaMap("a**b*x").derivation({"a": 9, "b": 9**9})
