"""Try the monitor from a clone. It installs what it needs into .venv, and nowhere else.

python3 run.py          the monitor, on the synthetic patient; flags go to `monitor start`
python3 run.py test     every test; further words go to pytest
python3 run.py quick    those that are not marked slow
"""

import hashlib
import os
import signal
import socket
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Do nothing if it was done for these very requirements."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp = hashlib.sha256(wanted).hexdigest()[:12]
    done, with_more = (VENV / f"installed{each}-{stamp}" for each in (extra, "[dev]"))
    if (done.exists() or with_more.exists()) and PYTHON.exists():
        return
    print("Installing into .venv. That takes a few minutes, once.", file=sys.stderr, flush=True)
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
        try:
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f".venv cannot be made ({error}). On Debian or Ubuntu, install python3-venv.")
    pip = [PYTHON, "-m", "pip", "install", "-q", "--no-compile", "--disable-pip-version-check"]
    if subprocess.call([*pip, "-c", "constraints.txt", "-e", f".{extra}"], cwd=ROOT):
        sys.exit("The install failed; pip's message is above. Check the internet connection.")
    done.touch()


def has_broker() -> bool:
    """Tell whether another program holds MQTT's port."""
    with socket.socket() as probe:
        probe.settimeout(0.5)
        return probe.connect_ex(("127.0.0.1", 1883)) == 0


def main(words: "list[str]") -> int:
    """Return the exit status."""
    if not (3, 11) <= sys.version_info[:2] <= (3, 14):
        sys.exit("This needs Python 3.11 to 3.14. Get one from python.org, and run this with it.")
    if words[:1] in (["test"], ["quick"]):
        install("[dev]")
        command, place = ["pytest", *["-m", "not slow"] * (words[0] == "quick"), *words[1:]], ROOT
    else:
        install("")
        has_own = any(word.startswith(("--mqtt", "--listen")) for word in words)
        quiet = ["--mqtt", "off"] * (not has_own and has_broker())
        command, place = ["monitor", "start", "--board", "synthetic", *quiet, *words], None
    child = subprocess.Popen([PYTHON, "-m", *command], cwd=place)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the child gets Ctrl-C too, and ends properly
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    return child.wait()


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")
