"""What a bug report says of this computer, and what it must not."""

import platform
import sys
import tempfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from msgspec.structs import replace

from monitor import __version__
from monitor.doctor import OK, Finding

_NATIVE = ("numpy", "onnxruntime", "pylsl", "brainflow", "iotcore", "websockets", "matplotlib")


def _version(name: str) -> str:
    try:
        return f"{name} {metadata.version(name)}"
    except metadata.PackageNotFoundError:
        return f"no {name}"


def about_this_computer() -> list[Finding]:
    """Give versions, but not the computer's or the user's name."""
    python = f"Python {platform.python_version()} ({platform.python_compiler().strip()})"
    system = f"{platform.platform()} on {platform.machine()}"
    return [
        Finding("Monitor", OK, f"{__version__}, {python}, {system}"),
        Finding("Versions", OK, ", ".join(map(_version, _NATIVE))),
    ]


def without_places(findings: list[Finding], *folders: Path) -> list[Finding]:
    """Take folders out of error messages, since their names may be a user's or a patient's."""
    places = [*folders, Path(sys.prefix), Path(tempfile.gettempdir())]
    with suppress(RuntimeError):
        places.append(Path.home())
    names = {str(place) for place in places if place.name}
    spellings = sorted(names | {repr(name)[1:-1] for name in names}, key=len, reverse=True)

    def cleaned(text: str) -> str:
        for spelling in spellings:
            text = text.replace(spelling, "...")
        return text

    return [replace(finding, text=cleaned(finding.text)) for finding in findings]
