"""Read a rule file: a hand-written trace rule, and what it is claimed to equal."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sympy

from dynmaps.errors import MapError
from dynmaps.formulas.values import exact
from dynmaps.windows.pairing import check_pairing
from dynmaps.windows.rules import LocalRule, local_rule
from dynmaps.windows.window import Window
from pulsemap.errors import InputError
from pulsemap.toml_files.sections import Section

_TEXT = (str, "text")
_VALUE = (int | float | str, "a number or a formula")
_LINES = (str | list[str], "text or a list of texts")
_RULE_KEYS = {
    "equations": _LINES,
    "on_pre": _LINES,
    "on_post": _LINES,
    "on_tie": _VALUE,
    "first": _TEXT,
}
_TERM_KEYS = {"pairing": _TEXT, "constant": _VALUE, "weight_decay": _VALUE}
_KEYS = {"window": _TEXT, **_TERM_KEYS, **_RULE_KEYS, "constants": (dict, "a table")}


@dataclass(frozen=True, kw_only=True)
class RuleFile:
    """What a rule file holds; `terms` are those of pairing, constant and weight_decay it gives."""

    rule: LocalRule | None = None
    window: Window | None = None
    terms: dict[str, Any] = field(default_factory=dict)
    constants: dict[str, sympy.Expr] = field(default_factory=dict)


def read_rule_file(path: Path) -> RuleFile:
    """Read and check a file; an error names the file, the key and the cause."""
    file = Section.of_file(path)
    _check_keys(file)
    try:
        return _interpret(file)
    except MapError as error:  # `exact` and `local_rule` begin their messages with the key
        raise InputError(f"{path}, {error}") from None


def _check_keys(file: Section) -> None:
    file.allow(_KEYS)
    for key in file.entries:
        file.get(key, *_KEYS[key])
    for name in file.entries.get("constants", ()):
        if name in _KEYS and name != "constant":
            raise file.section("constants").error(
                name, "this key belongs above the line [constants]"
            )
    if not any(file.entries.get(key) for key in ("on_pre", "on_post")):
        raise file.error(None, 'on_pre and on_post are missing; write statements such as "w += x"')


def _interpret(file: Section) -> RuleFile:
    entries, constants = file.entries, file.entries.get("constants", {})
    terms: dict[str, Any] = {
        key: exact(entries[key], key) for key in ("constant", "weight_decay") if key in file
    }
    if "pairing" in file:
        with file.blaming("pairing"):
            terms["pairing"] = check_pairing(entries["pairing"])
    with file.blaming("window"):
        window = Window(entries["window"]) if "window" in file else None
    return RuleFile(
        rule=local_rule(**{key: entries[key] for key in _RULE_KEYS if key in file}),
        window=window,
        terms=terms,
        constants={name: exact(value, f"constants.{name}") for name, value in constants.items()},
    )
