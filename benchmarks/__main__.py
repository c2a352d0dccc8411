"""Run every benchmark, or those that are named."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from acquisition.liblsl import LOOPBACK_CONFIG
from benchmarks import (
    alarms,
    built_in,
    device,
    dose,
    footprint,
    hemispheres,
    history,
    latency,
    methods,
    page,
    per_hop,
    repeats,
    sham,
    shift,
    stroke,
    study,
    therapy,
    tuning,
    ward,
)

_SPEED = {
    "hop": per_hop.run,
    "latency": latency.run,
    "device": device.run,
    "history": history.run,
    "study": study.run,
    "page": page.run,
    "start": footprint.run_start,
    "load": footprint.run_load,
    "shift": shift.run,
    "ward": ward.run,
}
_WITH_DATA = {
    "therapy": therapy.run,
    "dose": dose.run,
    "sham": sham.run,
    "tuning": tuning.run,
    "alarms": alarms.run,
    "stroke": stroke.run,
    "hemispheres": hemispheres.run,
    "repeats": repeats.run,
    "built-in": built_in.run,
    "cache": methods.run_cache,
    "methods": methods.run,
}


def main() -> None:
    """Keep LSL on loopback, for the peers too, and run."""
    names = [*_SPEED, *_WITH_DATA]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--data", type=Path, help="the folder that holds the public recordings")
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"there is no benchmark {min(unknown)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LSLAPICFG"] = str(Path(folder) / "lsl.cfg")
        Path(os.environ["LSLAPICFG"]).write_text(LOOPBACK_CONFIG)
        for name in options.names or names:
            print(f"\n== {name}", flush=True)
            if name in _SPEED:
                _SPEED[name]()
            elif options.data is None:
                print("Skipped: it needs --data.")
            else:
                _WITH_DATA[name](options.data)


if __name__ == "__main__":
    main()
