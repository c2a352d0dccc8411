"""Which column of a file or stream holds what, judged by its label."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from dsp.montage import EPOC, site_name
from dsp.samples import FLAGS, UNKNOWN, Samples
from dsp.units import Array

SKIP = "-"
_CONTACT = re.compile(r"CQ[._ ](.+)", re.IGNORECASE)
_FLAG_LABELS = {
    "timestamp": re.compile(r"(unix|lsl)?_?time(_?stamps?)?(:.*|[ _]*[(\[]?m?s(ec)?[)\]]?)?"),
    "counter": re.compile(r"(eeg\.|ied_|ed_)?counter|sample index"),
    "interpolated": re.compile(r"(eeg\.|ied_|ed_)?interpolated?"),
    "gap_s": re.compile("gap_s"),
    "rate_fault": re.compile("rate_fault"),
}


class ChannelError(ValueError):
    """The labels do not settle which column is which sensor."""


def parse_channels(option: str) -> tuple[str, ...]:
    """Turn the text of ``--channels`` into site names, with SKIP for columns to leave out."""
    if option.strip().lower() == "epoc":
        return EPOC
    names = []
    for label in option.split(","):
        name = SKIP if label.strip() in (SKIP, "") else site_name(label)
        if name is None or (name != SKIP and name in names):
            raise ChannelError(
                f"'{label.strip()}' in --channels is not a 10-10 site, or comes twice. Give "
                "'epoc', "
                f"or names such as AF3,F7,F3 with {SKIP} for each column to skip."
            )
        names.append(name)
    if set(names) == {SKIP}:
        raise ChannelError("--channels names no site. Give 'epoc', or names such as AF3,F7,F3.")
    return tuple(names)


@dataclass
class Columns:
    """Column numbers by site for EEG and contact quality, and by name for the flags."""

    eeg: dict[str, int]
    contact: dict[str, int] = field(default_factory=dict)
    flags: dict[str, int] = field(default_factory=dict)

    @classmethod
    def from_labels(cls, labels: Sequence[str], wanted: Sequence[str] | None = None) -> "Columns":
        """Pick columns by exact name, so that ``CQ.AF3`` or ``POW.AF3.Theta`` is never EEG.

        ``wanted`` chooses among named sensors, or names the columns if none has a sensor's name.
        """
        columns = cls({})
        for number, label in enumerate(label.strip() for label in labels):
            columns._place(number, label)
        if wanted is not None:
            columns._restrict(wanted, len(labels))
        return columns

    def _place(self, number: int, label: str) -> None:
        if site := site_name(label):
            if site in self.eeg:
                raise ChannelError(f"Two columns are both {site}. Remove or rename one of them.")
            self.eeg[site] = number
        elif (contact := _CONTACT.fullmatch(label)) and (site := site_name(contact[1])):
            self.contact[site] = number
        for flag, pattern in _FLAG_LABELS.items():
            if pattern.fullmatch(label.lower()):
                self.flags.setdefault(flag, number)

    def _restrict(self, wanted: Sequence[str], n_columns: int) -> None:
        if self.eeg:
            if absent := [name for name in wanted if name not in (*self.eeg, SKIP)]:
                raise ChannelError(
                    f"--channels asks for {', '.join(absent)}, but the sensors are named "
                    f"{', '.join(self.eeg)}. Leave --channels out, or choose among those."
                )
            self.eeg = {site: number for site, number in self.eeg.items() if site in wanted}
            return
        numbers = list(range(n_columns))
        if len(wanted) != n_columns:
            numbers = [number for number in numbers if number not in self.flags.values()]
        if len(wanted) != len(numbers):
            raise ChannelError(
                f"--channels gives {len(wanted)} names for {n_columns} columns. Name every column "
                f"in order, with {SKIP} for each one to skip."
            )
        self.eeg = {name: at for name, at in zip(wanted, numbers, strict=True) if name != SKIP}

    @property
    def channels(self) -> tuple[str, ...]:
        """The sensors, in the order of their columns."""
        return tuple(self.eeg)

    @property
    def used(self) -> list[int]:
        """The numbers of all columns that are read, in ascending order."""
        contact = (number for site, number in self.contact.items() if site in self.eeg)
        return sorted({*self.eeg.values(), *contact, *self.flags.values()})

    def samples(self, values: Array) -> Samples:
        """Build samples from (n_columns, n_times); only the ``used`` rows are looked at."""
        samples = Samples.of(values[list(self.eeg.values())])
        rows = {site: samples.n_channels + row for row, site in enumerate(self.eeg)}
        rows |= {flag: row - len(FLAGS) for row, flag in enumerate(FLAGS)}
        for name, number in (self.contact | self.flags).items():
            if name in rows:
                column, row = values[number], samples.table[rows[name]]
                sane = (column > UNKNOWN) & (column < 1e19)
                row[sane] = column[sane]
        return samples
