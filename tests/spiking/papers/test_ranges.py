import math
from dataclasses import dataclass
from typing import Literal

import pytest

from spiking import NetworkError
from spiking.papers.ranges import Positive, Share, Signed, check_fields


@dataclass
class Parameters:
    cells: int = 1
    delay: float = 0.0
    rest: Signed = -70.0
    tau: Positive = 1.0
    chance: Share = 1.0
    gaps: tuple[Positive, ...] = (1.0,)
    refractoriness: Literal["last", "sum"] = "last"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cells": 0}, "cells must be at least 1"),
        ({"cells": 1.5}, "cells must be a whole number"),
        ({"delay": -1.0}, "delay must be finite and not negative"),
        ({"rest": math.nan}, "rest must be finite"),
        ({"tau": 0.0}, "tau must be positive"),
        ({"chance": 1.5}, "chance must be between 0 and 1"),
        ({"gaps": (1.0, 0.0)}, r"gaps\[1\] must be positive"),
        ({"refractoriness": "Sum"}, "refractoriness must be 'last' or 'sum', not 'Sum'"),
    ],
)
def test_each_type_has_its_range(changes, message):
    check_fields(Parameters())
    with pytest.raises(NetworkError, match=message):
        check_fields(Parameters(**changes))
