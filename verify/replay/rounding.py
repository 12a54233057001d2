"""What the rounding of numbers in a file leaves uncertain."""

import numpy as np

from verify.arrays import Floats
from verify.replay.activity import Activity
from verify.replay.conventions import EXACT, Convention
from verify.replay.weights import Replay

_ARITHMETIC = 1e-10  # of the largest weight; far above what the order of summation changes
_FEWEST_ROUNDED_DIGITS = 3
_SAMPLE = 1000


def weight_tolerance(observed: Floats, *others: Floats) -> Floats:
    """Half a unit in the last digit of each observed weight, and room for floating point.

    The digits are those that the longest of the numbers need, counted both from the decimal
    point and from the first digit, since files are written in either way. Weights as short as
    0.5 are taken to be exact.
    """
    largest = max(float(np.abs(weights).max(initial=0)) for weights in (observed, *others))
    tolerance = np.full(len(observed), _ARITHMETIC * largest + np.finfo(np.float64).tiny)
    sample = observed[observed != 0]
    sample = sample[:: len(sample) // _SAMPLE + 1]
    written = [np.format_float_scientific(abs(weight)).split("e") for weight in sample]
    lengths = [(len(mantissa) - 1, int(exponent)) for mantissa, exponent in written]
    digits = max((length for length, _ in lengths), default=0)
    if digits < _FEWEST_ROUNDED_DIGITS:
        return tolerance
    decimals = max(length - 1 - exponent for length, exponent in lengths)
    with np.errstate(divide="ignore"):
        last_significant = np.floor(np.log10(np.abs(observed))) + 1 - digits
    return tolerance + 0.5 * 10.0 ** np.maximum(last_significant, -decimals)


def timing_effect(
    replay: Replay, activity: Activity, error: float, convention: Convention = EXACT
) -> Floats:
    """Estimate how far each weight moves if every spike time is wrong by up to `error`.

    The two sides are moved apart and together, which changes every lag by as much as it can
    change and takes every pair that is so close across the tie.
    """
    pre, post, weight = activity
    shifted = (
        Activity(pre._replace(times=pre.times + e), post._replace(times=post.times - e), weight)
        for e in (error, -error)
    )
    weights = replay.weights(activity, convention)
    early, late = (np.abs(replay.weights(each, convention) - weights) for each in shifted)
    return np.maximum(early, late)
