"""The patients of a data folder, and the codes that a mistyped one may have meant."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from acquisition.errors import RecordingError
from acquisition.store.patient import read_patient_file
from acquisition.store.run_folder import RunFolder, folder_name
from monitor.analysis.decoders import NOBODY
from monitor.errors import UsageError


def owners_of(descriptions: Iterable[Path]) -> dict[Path, str]:
    """Take run.json files, and return the code of each run folder that can be read."""
    owners = {}
    for path in descriptions:
        with suppress(ValueError):
            owners[path.parent] = RunFolder(path.parent).read_description().patient
    return owners


def _of_runs(place: Path) -> set[str]:
    return set(owners_of(place.glob("*/run.json")).values())


def codes_in(place: Path) -> set[str]:
    """Return whose folder this is. On a disk that ignores case, that can be several."""
    codes = _of_runs(place)
    try:
        codes |= {file.patient for file in [read_patient_file(place / "patient.json")] if file}
    except ValueError:
        codes.add(unquote(place.name))
    name = unquote(place.name, errors="surrogateescape").casefold()
    return {code for code in codes if code.casefold() == name}


def patients_in(out: Path) -> list[str]:
    """Return every code that has a run or a plan."""
    return sorted({code for place in out.glob("*/") for code in codes_in(place)})


def coded_patients(out: Path) -> tuple[list[str], list[str]]:
    """Return the patients, and a warning for each folder whose runs are nobody's that we know."""
    codes, warnings = set[str](), []
    for place in sorted(out.glob("*/")):
        own = codes_in(place)
        codes |= own - set(NOBODY)
        if own & set(NOBODY):
            warnings.append(
                f"The runs in {place} have no patient code, and are left out. File each with "
                "`monitor visit move`."
            )
        elif not own and any(place.glob("*/eeg.csv")):
            warnings.append(f"{place} is left out: its runs are damaged, or another patient's.")
    return sorted(codes), warnings


def is_known(out: Path, patient: str) -> bool:
    """Tell whether exactly this code has a run or a plan."""
    try:
        return patient in codes_in(out / folder_name(patient))
    except RecordingError:  # a path, which is too long for a code
        return False


def is_left_behind(out: Path, old: str, new: str) -> bool:
    """Tell whether a renaming was cut off with its last run renamed, and yet to be moved."""
    return new in _of_runs(out / folder_name(old))


def _one_slip_apart(one: str, other: str) -> bool:
    """One letter more, less or wrong, or two swapped, whatever the case."""
    one, other = one.casefold(), other.casefold()
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return max(len(one), len(other)) <= 1 or (len(one) == 2 and one == other[::-1])


def close_codes(out: Path, patient: str) -> list[str]:
    """Return the known codes that this one may be a slip of."""
    places = (each for each in out.glob("*/") if _one_slip_apart(unquote(each.name), patient))
    return sorted({code for place in places for code in codes_in(place)} - {patient})


def cure_for_unknown(out: Path, patient: str) -> str:
    """Say what to try for a code that finds nothing."""
    close = " or ".join(close_codes(out, patient)[:3])
    return f"Did you mean {close}?" if close else "Check the code, or give --out."


def require_known(out: Path, patient: str) -> Path:
    """Return the patient's folder, or refuse the code."""
    if not is_known(out, patient):
        cure = cure_for_unknown(out, patient)
        raise UsageError(f"There is no patient '{patient}' in {out}. {cure}")
    return out / folder_name(patient)
