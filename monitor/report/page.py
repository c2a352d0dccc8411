"""Filling a template, with every value escaped, and saving the page."""

import errno
import re
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from acquisition.store.files import HeldError, replace_file
from monitor import __version__, words
from monitor.errors import UsageError
from monitor.text import clock
from protocol.language import Language

_NOT_ALLOWED = (errno.EROFS, errno.EACCES, errno.EPERM)


def _css_text(text: str) -> str:
    """Escape what could end a string in a style sheet, or the sheet."""
    return re.sub(r"[^\w :.·-]", lambda found: f"\\{ord(found[0]):06x}", text)


def write_page(
    path: Path, template: str, translate: Language, heading: str = "", **values: Any
) -> Path:
    """Write one self-contained file, readable by its owner alone. Each sheet gets ``heading``."""
    environment = Environment(
        loader=PackageLoader("monitor.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "clock": clock,
        "css": _css_text,
        "percent": lambda share: "–" if share is None else f"{share:.0%}",
    }
    content = environment.get_template(template).render(
        translate=translate, words=words, version=__version__, heading=heading, **values
    )
    try:
        replace_file(path, content)
    except OSError as error:
        cure = "Close that program" if isinstance(error, HeldError) else "Free some space"
        if not isinstance(error, HeldError) and error.errno in _NOT_ALLOWED:
            cure = "Make its folder writable"
        raise UsageError(
            f"{path} cannot be written: {error.strerror}. {cure}, or name another place."
        ) from error
    return path
