"""Compile a step program into lockstep kernels, kept on disk as a module of generated source."""

import hashlib
import importlib.util
import sys
import threading
import uuid
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from dynmaps.formulas.kernel_source import module_source
from dynmaps.formulas.step_program import StepProgram
from dynmaps.jit import cache_folder

MOST_FUSED_VARIABLES = 2  # with more, tangents go through `dynmaps.tangents.stretch`

_LOCK = threading.Lock()


def compiled(program: StepProgram) -> ModuleType:
    """Return a module with the kernels ``trace`` and, for few variables, ``advance``."""
    with _LOCK:
        return _load(program)


@lru_cache(maxsize=64)
def plain(program: StepProgram) -> Callable[[np.ndarray, Iterable[float]], np.ndarray]:
    """Return the results of ``move`` as a function of state and parameters, run by NumPy."""
    shared = ["cos", "exp", "floor", "inf", "log", "nan", "power", "sign", "sin", "sqrt", "tan"]
    names: dict[str, Any] = {name: getattr(np, name) for name in shared}
    names |= {"tanh": np.tanh, "atan": np.arctan, "divide": np.divmod, "select": np.where}
    exec(program.source, names)

    def run(state: np.ndarray, parameters: Iterable[float]) -> np.ndarray:
        with np.errstate(all="ignore"):
            constants = names["prepare"](*map(np.float64, parameters))
            return np.array(names["move"](*map(np.float64, state), *constants))

    return run


@lru_cache(maxsize=64)
def _load(program: StepProgram) -> ModuleType:
    source = module_source(program, fused=program.variables <= MOST_FUSED_VARIABLES)
    name = f"pulsemap_formula_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    path = cache_folder() / "formulas" / f"{name}.py"
    _keep(path, source.encode())
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification
    # numba's cache finds a kernel's globals by the name of its module.
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def _keep(path: Path, content: bytes) -> None:
    """Write the file unless it is there already: numba recompiles when its date changes."""
    if not (path.exists() and path.read_bytes() == content):
        path.parent.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        draft.write_bytes(content)
        draft.replace(path)
