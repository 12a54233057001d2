"""Changing a paper's parameters by name, from text or from Python values."""

import dataclasses
import math
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from verify.errors import AnalysisError

Parameters = TypeVar("Parameters")


def apply_overrides(parameters: Parameters, overrides: Mapping[str, object]) -> Parameters:
    """Return a copy of a dataclass with some fields changed.

    Text is converted to the field's type; a tuple is written with commas.
    """
    original: Any = parameters
    types = typing.get_type_hints(type(original))
    names = [field.name for field in dataclasses.fields(original)]
    for name in overrides:
        if name not in names:
            raise AnalysisError(f'unknown parameter "{name}"; the paper takes {", ".join(names)}')
    changes = {name: _convert(name, value, types[name]) for name, value in overrides.items()}
    return dataclasses.replace(original, **changes)


def refuse_compared(overrides: Mapping[str, object], *names: str) -> None:
    """Refuse to fix a switch that a paper's experiments set both ways."""
    for name in names:
        if name in overrides:
            raise AnalysisError(
                f'"{name}" cannot be set here, since the claims compare both of its values; '
                "it is for pulsemap simulate"
            )


def _convert(name: str, given: object, kind: Any) -> object:
    value = given
    if isinstance(given, str) and typing.get_origin(kind) is tuple:
        value = [part.strip() for part in given.split(",")]
    try:
        converted = TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0]["msg"]
        raise AnalysisError(f'{name} = "{given}": {reason[0].lower()}{reason[1:]}') from None
    parts = converted if isinstance(converted, tuple) else (converted,)
    if any(isinstance(part, float) and not math.isfinite(part) for part in parts):
        raise AnalysisError(f'{name} = "{given}": input should be a finite number')
    return converted
