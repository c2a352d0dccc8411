"""Our packages have plain names, which a user's own models.py or dsp.py may have too."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import TypeVar

Item = TypeVar("Item")
_ROOT = Path(__file__).resolve().parents[1]
_BATCH = 50
_ours: dict[str, ModuleType] = {}  # while the user's stand in their place


def shadowed() -> tuple[str, ...]:
    """Return the names under which an import would give something that is not ours."""

    def is_ours(name: str) -> bool:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = spec.origin if (spec := find_spec(name)) else None
        return origin is not None and Path(origin).resolve() == _ROOT / name / "__init__.py"

    return tuple(name for name in ("acquisition", "dsp", "models", "protocol") if not is_ours(name))


def _take_out(names: tuple[str, ...]) -> dict[str, ModuleType]:
    return {key: sys.modules.pop(key) for key in [*sys.modules] if key.partition(".")[0] in names}


@contextmanager
def own_packages(names: tuple[str, ...] | None = None) -> Iterator[tuple[str, ...]]:
    """Let imports find ours, and then give the user theirs back."""
    names = shadowed() if names is None else names
    theirs = _take_out(names) if names else {}
    try:
        sys.modules.update({k: v for k, v in _ours.items() if k.partition(".")[0] in names})
        for name in (each for each in names if each not in sys.modules):
            spec = spec_from_file_location(name, _ROOT / name / "__init__.py")
            assert spec is not None and spec.loader is not None
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
        yield names
    finally:
        _ours.update(_take_out(names) if names else {})
        sys.modules.update(theirs)


def under_own_packages(items: Iterator[Item], names: tuple[str, ...]) -> Iterator[Item]:
    """Do the same for each item, since the user's code runs between them."""
    while True:
        with own_packages(names):
            found = [*islice(items, _BATCH if names else 1)]
        if not found:
            return
        yield from found
