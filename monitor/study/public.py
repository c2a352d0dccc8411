"""Public stroke recordings, fetched through MOABB, as files with a manifest."""

import logging
import os
import shutil
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.formats.cues.breaks import GAP
from acquisition.formats.tables import read_table
from acquisition.store.files import replace_file
from monitor.errors import RunError, UsageError
from monitor.export.editing import Row, upsert
from monitor.text import last_line, tell

_LIU_ARTICLE = 21679035
# 5, 15 and 49 are the recordings of 4, 11 and 47 again.
_LIU_PEOPLE = tuple(number for number in range(1, 51) if number not in (5, 15, 49))
_LIU_COLUMNS = {"affected_side": "paralysisside", "nihss": "nihss", "barthel": "mbi", "mrs": "mrs"}
_HEFMI_CONTROLS = range(1, 18)


def _liu_rows(out: Path) -> dict[int, Row]:
    """MOABB does not bring the side or the scores. They are in a table beside its files."""
    if not (table := out / "liu2024-participants.tsv").is_file():
        download = import_module("moabb.datasets.download")
        number = download.fs_get_file_id(download.fs_get_file_list(_LIU_ARTICLE))[
            "participants.tsv"
        ]
        url = f"https://ndownloader.figshare.com/files/{number}"
        table = Path(download.data_dl(url, "Liu2024", force_update=True))
    rows = read_table(table, ("participant_id", "paralysisside", "nihss"))
    found: dict[int, Row] = {
        int(row["participant_id"].removeprefix("sub-")): {
            ours: row.get(theirs) for ours, theirs in _LIU_COLUMNS.items()
        }
        | {"diagnosis": "stroke"}
        for _, row in rows
    }
    replace_file(out / "liu2024-participants.tsv", table.read_bytes())
    return found


def _hefmi_rows(_out: Path) -> dict[int, Row]:
    return {
        number: {"label": "no_stroke" if number in _HEFMI_CONTROLS else "stroke"}
        for number in range(1, 38)
    }


def _liu_recordings(dataset: Any, person: int) -> list[Any]:
    try:
        return _loaded(dataset, person)
    except Exception:
        # Once that folder is there MOABB unpacks no more, even if it was cut off in the middle.
        root = import_module("moabb.datasets.download").get_dataset_path("Liu2024", None)
        for folder in Path(root).glob("MNE-liu2024-data/**/edffile"):
            shutil.rmtree(folder, ignore_errors=True)
        return _loaded(dataset, person)


def _hefmi_recordings(dataset: Any, person: int) -> list[Any]:
    try:
        files = [Path(each) for each in dataset.data_path(person)]
    except FileNotFoundError:  # MOABB says so when it cannot fetch the list of files
        raise ConnectionError("the list of files could not be fetched from figshare") from None
    raws: list[Any] = []
    with suppress(FileNotFoundError):
        raws = _loaded(dataset, person)
    if len(raws) < len(files):  # MOABB skips a damaged file, and would never fetch it again
        for file in files:
            file.unlink(missing_ok=True)
        raise ValueError("a file is damaged")
    for raw in raws:
        # The loader joins the epochs with zeros, which are no signal.
        padding = ~raw.get_data("eeg").any(axis=0)
        edges = np.flatnonzero(np.diff(padding, prepend=False, append=False)) / raw.info["sfreq"]
        raw.annotations.append(edges[::2], edges[1::2] - edges[::2], GAP)
    return raws


def _loaded(dataset: Any, person: int) -> list[Any]:
    sessions = dataset.get_data([person])[person]
    return [raw for runs in sessions.values() for raw in runs.values()]


@dataclass(frozen=True)
class PublicSet:
    """``loader`` is MOABB's class, and ``rows`` gives each person's cells for the manifest."""

    loader: str
    about: str
    people: tuple[int, ...]
    rows: Callable[[Path], dict[int, Row]]
    recordings: Callable[[Any, int], list[Any]]


SETS = {
    "liu2024": PublicSet(
        "Liu2024",
        "Liu et al. 2024, doi 10.1038/s41597-023-02787-8: 47 patients after an acute stroke. "
        "Licence: CC BY 4.0, https://creativecommons.org/licenses/by/4.0/. Credit the authors.",
        _LIU_PEOPLE,
        _liu_rows,
        _liu_recordings,
    ),
    "hefmi-ich": PublicSet(
        "HefmiIch2025",
        "HEFMI-ICH, Shi et al. 2025, doi 10.1038/s41597-025-06100-7: 20 patients after a "
        "haemorrhage, and 17 controls. Licence, as MOABB states it: CC BY-NC-ND 4.0, "
        "https://creativecommons.org/licenses/by-nc-nd/4.0/. Credit the authors, make no "
        "commercial use of it, and pass on no adapted copy, such as the files written here.",
        tuple(range(1, 38)),
        _hefmi_rows,
        _hefmi_recordings,
    ),
}


def _dataset(loader: str) -> Any:
    # The loaders' own files are known to us; those of MOABB's mirror may be laid out otherwise.
    os.environ.setdefault("MOABB_DOWNLOAD_PROVIDER", "upstream")
    try:
        datasets = import_module("moabb.datasets")
    except ImportError as error:
        raise UsageError(
            "--public needs the extra 'public'. Install the monitor again with [public] after its "
            "name, as docs/install.md shows."
        ) from error
    import_module("mne").set_log_level("ERROR")
    for name in ("moabb", "pooch"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    import_module("pooch").get_logger().setLevel(logging.CRITICAL)
    return getattr(datasets, loader)()


def _files_of(chosen: PublicSet, dataset: Any, person: int, home: Path) -> list[Path]:
    """A person's folder gets its name only when it is whole."""
    if not home.is_dir():
        raws, partial = chosen.recordings(dataset, person), home.with_suffix(".part")
        partial.mkdir(parents=True, exist_ok=True)
        for number, raw in enumerate(raws, start=1):
            raw.pick("eeg").save(partial / f"{home.name}_ses-{number}_raw.fif", overwrite=True)
        partial.rename(home)
    return sorted(home.glob("*_raw.fif"))


def _is_network(error: BaseException) -> bool:
    return isinstance(error, ConnectionError) or type(error).__module__.startswith(
        ("requests", "urllib3")
    )


def _cause(error: BaseException) -> str:
    if _is_network(error) and not isinstance(error, ConnectionError):
        return f"the download from figshare failed or broke off ({type(error).__name__})"
    return last_line(error)[:200]


def fetch(name: str, out: Path) -> Path:
    """Return the manifest. What was fetched stays, so that the same command goes on from there."""
    chosen, manifest = SETS[name], out / "manifest.csv"
    again = "Check the internet connection and the free space. The same command goes on from here."
    fetched: list[Row] = []
    with warnings.catch_warnings(action="ignore"):
        dataset, failure = _dataset(chosen.loader), None
        try:
            rows = chosen.rows(out)
        except Exception as error:  # MOABB lets its libraries' errors through
            raise RunError(f"The table of patients is missing: {_cause(error)}. {again}") from error
        for count, person in enumerate(chosen.people, start=1):
            tell(f"{name}: person {count} of {len(chosen.people)}")
            home = out / name / f"sub-{person:02}"
            try:
                own, files = rows[person], _files_of(chosen, dataset, person, home)
            except Exception as error:
                failure = failure or f"{home.name} could not be fetched: {_cause(error)}."
                if _is_network(error):
                    break
                continue
            fetched += (
                {
                    "file": file.relative_to(out).as_posix(),
                    "person": home.name,
                    "visit": visit,
                    **own,
                }
                for visit, file in enumerate(files, start=1)
            )
    if fetched:
        upsert(manifest, fetched, replaceable=())
    if failure:
        n_people = len({row["person"] for row in fetched})
        so_far = f" {manifest} lists {n_people} of {len(chosen.people)} people." * bool(fetched)
        raise RunError(f"{failure} {again}{so_far}")
    return manifest
