"""The check of the reduced model's algebra, which holds whatever the parameters."""

import sympy

from dynmaps.papers.hafliger import (
    ALPHA,
    BETA,
    MEAN_C,
    OVERSHOOT,
    SQUARED_C,
    THETA,
    UPDATE,
    derivation,
    moments,
)
from verify.records import NO_FAULTS, Check, Evidence


def check_derivation(update: sympy.Expr = UPDATE) -> Check:
    """Derive the stationary moments of an update, and compare them with those stated here."""
    found, excitation = moments(update), THETA + OVERSHOOT
    second = (2 * ALPHA * (1 - BETA) * excitation + ALPHA**2 * SQUARED_C) / (BETA * (2 - BETA))
    differences = (
        found.mean - ALPHA / BETA * MEAN_C,
        found.squared_norm - second,
        found.leading - ALPHA / BETA * excitation,
    )
    return Check(
        name="hafliger.derivation",
        statement=(
            "If the weights are stationary their mean is α/β times the mean trace, and for slow "
            "learning their squared norm is α/β times the threshold plus the mean overshoot."
        ),
        evidence=Evidence.PROVED,
        quantity=f"identities, of {len(differences)}, that do not hold",
        measured=sum(sympy.cancel(difference) != 0 for difference in differences),
        tolerance=NO_FAULTS,
        derivation=derivation(update),
    )
