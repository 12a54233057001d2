"""`pulsemap derive`: a map worked out symbolically."""

from dataclasses import asdict

from pulsemap.arguments import options
from pulsemap.terminal import print_json, say


def derive(
    map_text: options.MapText,
    state: options.State = None,
    assignments: options.Assignments = None,
    delays: options.Delays = None,
    seed: options.Seed = 0,
    latex: options.Latex = False,
    json: options.Json = False,
) -> None:
    """Derive a map step by step: its pieces, borders, Jacobian and fixed points."""
    from pulsemap.arguments.maps import choose_map

    system, values = choose_map(
        map_text, state=state, assignments=assignments, delays=delays, seed=seed
    )
    derivation = system.derivation(values)
    if json:
        print_json(asdict(derivation))
    else:
        say(derivation.latex() if latex else derivation.text())
