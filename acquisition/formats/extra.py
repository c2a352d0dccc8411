"""The libraries of the extra ``formats``, which a bedside computer does without."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import RecordingError

_LONGEST_CAUSE = 200


def library_for(path: Path, name: str, kind: str) -> Any:
    """Import the library that reads this kind of file, or say how to get it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise RecordingError(
            f"{path} is {kind}, which needs the extra 'formats'. In a checkout, run: pip install "
            '".[formats]". Otherwise install the monitor again with [formats] after its name, as '
            "docs/install.md shows."
        ) from error


@contextmanager
def reading(path: Path, kind: str, logger: str) -> Iterator[None]:
    """Keep a library quiet, and turn whatever it raises on a damaged file into one message."""
    log = logging.getLogger(logger)
    was_disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except RecordingError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE] or type(error).__name__
        raise RecordingError(
            f"{path} cannot be read as {kind} ({cause}). It must be one continuous recording; "
            "copy it again with all the files that belong to it, or convert it to EDF."
        ) from error
    finally:
        log.disabled = was_disabled
