"""Which column of a file or stream holds what, judged by its label."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from acquisition.formats.cues.reading import listed
from acquisition.formats.housekeeping import housekeeping_among
from acquisition.formats.labels import (
    Label,
    are_numbered,
    bipolar_among,
    doubles_among,
    parse_label,
    reference_warning,
    site_name,
    sockets_among,
    split_unit,
)
from acquisition.formats.units import TIME_UNIT
from dsp.montage import EPOC, EYE_CHANNELS, MIN_PAIRS
from dsp.samples import FLAGS, UNKNOWN, Samples
from dsp.units import Array

SKIP = "-"
_CYKIT = ("F3", "FC5", "AF3", "F7", "T7", "P7", "O1", "O2", "P8", "T8", "F8", "AF4", "FC6", "F4")
ORDERS = {"epoc": EPOC, "cykit": _CYKIT}
ORDER_ADVICE = (
    "Look it up in the program that sent them, and give it as --channels F3,F4,... For an EPOC, "
    "--channels epoc is Emotiv's own order (AF3, F7, F3, ...), and --channels cykit is CyKit's "
    "(F3, FC5, AF3, ...). A wrong order gives wrong results without a warning."
)
_CONTACT = re.compile(r"CQ[._ ](.+)", re.IGNORECASE)
_FLAG_LABELS = {
    "timestamp": re.compile(
        r"(unix|lsl|system|device|elapsed|relative|sample|date)?[ _/]?"
        r"(time([ _]?stamp)?s?|t|secs?|seconds|ms|millis|milliseconds|waktu|zeit|temps|tiempo)"
        rf"(:.*|[ _/,]*[(\[]?(in )?({TIME_UNIT}|formatted|utc|unix|hh:mm.*)[)\]]?)?"
    ),
    "counter": re.compile(
        r"(eeg\.|ied_|ed_)?counter|(sample|package|packet)[ _]?(index|num|number|no|count|counter)"
    ),
    "interpolated": re.compile(r"(eeg\.|ied_|ed_)?interpolated?"),
    "gap_s": re.compile("gap_s"),
    "rate_fault": re.compile("rate_fault"),
}
_MARKER_LABEL = re.compile(
    r"(eeg\.|ied_|ed_)?(markers?|triggers?|trig|stim|stimulus|stimulations?|events?)"
    r"[ _.]?(\d+|id|code|name|type|label|channel|hardware|value|valueint)?"
    r"|sti ?\d*|target|hand|eyes|status"
    r"|labels?|class|condition|state|task|cue|annotations?|trial_type|elements"
    r"|eye[ _]?(detection|state)"
)
_KIND_OF_MARKER = "markertype"  # EmotivPRO's: whether a marker starts or ends, not what it says


class ChannelError(ValueError):
    """The labels do not settle which column is which sensor."""


def parse_channels(option: str) -> tuple[str, ...]:
    """Turn the text of ``--channels`` into sites and SKIP, or into pairs such as ``A1=Cz``."""
    if order := ORDERS.get(option.strip().lower()):
        return order
    entries, sites = [], []
    for entry in option.split(","):
        label, equals, word = (part.strip() for part in entry.rpartition("="))
        site = SKIP if word in (SKIP, "") and not equals else site_name(word)
        if site is None or (site != SKIP and site in sites):
            raise ChannelError(
                f"'{word}' in --channels is not a 10-10 site, or comes twice. Give 'epoc', "
                f"'cykit', or names such as AF3,F7,F3 with {SKIP} for each column to skip."
            )
        if bool(label) != ("=" in option):
            raise ChannelError(
                f"'{entry.strip()}' in --channels names no column, as the others do. Write each as "
                "LABEL=SITE, such as A19=Pz."
            )
        sites.append(site)
        entries.append(f"{label}{equals}{site}")
    if set(sites) == {SKIP}:
        raise ChannelError("--channels names no site. Give 'epoc', or names such as AF3,F7,F3.")
    return tuple(entries)


def left_out(labels: Sequence[str], numbers: Sequence[int]) -> str:
    """Return the warning about unused columns. One without a label goes by its number."""
    names = listed(labels[at].strip() or f"#{at + 1}" for at in numbers)
    return (
        f"These channels are no EEG sensors, and were left out: {names}. If one holds the cues, "
        "name it Marker."
    )


def _family(label: str) -> str:
    return re.sub(r"\d+", "#", label)


def _largest_family(labels: Sequence[str]) -> list[int]:
    """Return the most columns whose labels differ only in a number, as EXG Channel 0 to 7 do."""
    families = defaultdict(list)
    for number, label in enumerate(labels):
        if re.search(r"\d", label):
            families[_family(label)].append(number)
    family = max(families.values(), key=len, default=[])
    return sorted(family, key=lambda at: [float(n) for n in re.findall(r"\d+", labels[at])])


def _by_label(labels: Sequence[str], wanted: Sequence[str]) -> dict[str, int]:
    plain = [label.casefold() for label in labels]
    chosen: dict[str, int] = {}
    for label, _, site in (entry.rpartition("=") for entry in wanted):
        if plain.count(label.casefold()) != 1 or plain.index(label.casefold()) in chosen.values():
            raise ChannelError(
                f"--channels must name each column once, and '{label}' is not the label of one "
                f"column. The first labels are {', '.join(labels[:8]) or 'missing'}."
            )
        chosen[site] = plain.index(label.casefold())
    return dict(sorted(chosen.items(), key=lambda item: item[1]))


def _bipolar_error(labels: Sequence[str]) -> ChannelError:
    return ChannelError(
        f"This is a bipolar montage ({', '.join(labels[:3])}): each signal is the difference of "
        "two sites, and stands for neither. Export it in a referential montage, with one "
        "reference for all sites."
    )


@dataclass
class Columns:
    """Column numbers by site for EEG and contact quality, and by name for the flags.

    ``units`` holds the unit that a site's label states, and ``markers`` may hold cues.
    ``passed_over`` need no warning: the user skipped them, or nothing in them is lost.
    """

    eeg: dict[str, int]
    contact: dict[str, int] = field(default_factory=dict)
    flags: dict[str, int] = field(default_factory=dict)
    markers: list[int] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    passed_over: set[int] = field(default_factory=set)

    @classmethod
    def from_labels(
        cls,
        labels: Sequence[str],
        wanted: Sequence[str] | None = None,
        seen_flags: Mapping[str, int] | None = None,
    ) -> "Columns":
        """Pick columns by exact name, so that ``CQ.AF3`` or ``POW.AF3.Theta`` is never EEG.

        ``wanted`` chooses among named sensors, or names the columns if they have no such names.
        ``seen_flags`` are columns that their content shows to be flags; a label overrules them.
        """
        labels = [label.strip() for label in labels]
        columns = cls({})
        for number, label in enumerate(labels):
            columns._place(number, label)
        columns.flags = {**(seen_flags or {}), **columns.flags}
        columns._choose_eeg(labels, wanted)
        taken = set(columns.eeg.values())
        columns.flags = {flag: at for flag, at in columns.flags.items() if at not in taken}
        columns.markers = [number for number in columns.markers if number not in taken]
        columns.units = {site: split_unit(labels[at])[1] for site, at in columns.eeg.items()}
        named = [parse_label(labels[number]) for number in columns.eeg.values()]
        if warning := reference_warning([label for label in named if label]):
            columns.warnings.append(warning)
        return columns

    def _place(self, number: int, label: str) -> None:
        if (contact := _CONTACT.fullmatch(label)) and (site := site_name(contact[1])):
            self.contact[site] = number
        if _MARKER_LABEL.fullmatch(label.lower()) and label.lower() != _KIND_OF_MARKER:
            self.markers.append(number)
        for flag, pattern in _FLAG_LABELS.items():
            if pattern.fullmatch(label.lower()):
                self.flags.setdefault(flag, number)

    def _choose_eeg(self, labels: list[str], wanted: Sequence[str] | None) -> None:
        sockets = sockets_among(labels)
        named = {
            number: parsed
            for number, label in enumerate(labels)
            if number not in sockets and (parsed := parse_label(label))
        }
        bipolar = bipolar_among(named)
        scalp = [at for at, label in named.items() if label.site not in EYE_CHANNELS]
        if wanted and "=" in wanted[0]:
            self.eeg = _by_label(labels, wanted)
            # Whoever chooses some sockets has passed over the others.
            families = {_family(labels[at]) for at in self.eeg.values()}
            alike = (at for at, label in enumerate(labels) if _family(label) in families)
            self.passed_over = {*sockets, *alike}
            if chosen := [labels[number] for number in self.eeg.values() if number in bipolar]:
                raise _bipolar_error(chosen)
        elif len(scalp) - len(bipolar) < min(len(bipolar) + 1, 2 * MIN_PAIRS) and bipolar:
            raise _bipolar_error([labels[number] for number in bipolar])
        elif wanted and (sockets or len(scalp) < 2):
            self._name_in_order(labels, wanted, sockets)
        elif sockets:
            first, last = labels[sockets[0]], labels[sockets[-1]]
            raise ChannelError(
                f"{first} to {last} are socket numbers, not 10-10 sites. Look up their places in "
                "the cap's layout, and give those that you need as --channels LABEL=SITE,..., "
                "or name all in order."
            )
        else:
            doubles = doubles_among(labels, named)
            for kind, numbers in (("Bipolar signals", bipolar), ("Doubles of a site", doubles)):
                if listed := ", ".join(labels[number] for number in numbers[:6]):
                    self.warnings.append(f"{kind} were left out: {listed}.")
            if wanted is None and are_numbered([named[number].site for number in scalp]):
                self.warnings.append(
                    f"{labels[scalp[0]]} to {labels[scalp[-1]]} were taken for sites. If they only "
                    "number the channels, give their sites with --channels LABEL=SITE,..."
                )
            kept = {n: each for n, each in named.items() if n not in (*bipolar, *doubles)}
            self._take_named(kept, wanted)

    def _take_named(self, named: dict[int, Label], wanted: Sequence[str] | None) -> None:
        sites = [label.site for label in named.values()]
        if absent := [name for name in wanted or () if name not in (*sites, SKIP)]:
            raise ChannelError(
                f"--channels asks for {', '.join(absent)}, but the sensors are named "
                f"{', '.join(sites)}. Leave --channels out, or choose among those."
            )
        for number, label in named.items():
            if label.site in self.eeg and label.site not in EYE_CHANNELS:
                raise ChannelError(
                    f"Two columns are both {label.site}. Remove or rename one of them, or choose "
                    "with --channels LABEL=SITE,..."
                )
            if wanted is None or label.site in wanted:
                self.eeg.setdefault(label.site, number)

    def _name_in_order(self, labels: list[str], wanted: Sequence[str], sockets: list[int]) -> None:
        every = list(range(len(labels)))
        unflagged = [number for number in every if number not in self.flags.values()]
        signals = [number for number in unflagged if number not in self.markers]
        family = sockets or _largest_family(labels)
        for numbers in (every, unflagged, signals, family):
            if len(numbers) == len(wanted):
                self.eeg = {s: at for s, at in zip(wanted, numbers, strict=True) if s != SKIP}
                self.passed_over = set(numbers) - set(self.eeg.values())
                return
        own = f"the {len(family)} from {labels[family[0]]} on, or " if len(family) > 1 else ""
        raise ChannelError(
            f"--channels gives {len(wanted)} names for {len(labels)} columns. Name {own}every "
            f"column in order, with {SKIP} for each one to skip"
            + (", or only some, as LABEL=SITE." if any(labels) else ".")
        )

    @property
    def channels(self) -> tuple[str, ...]:
        """The sensors, in the order of their columns."""
        return tuple(self.eeg)

    @property
    def used(self) -> list[int]:
        """The numbers of all columns that make the samples, in ascending order."""
        contact = (number for site, number in self.contact.items() if site in self.eeg)
        return sorted({*self.eeg.values(), *contact, *self.flags.values()})

    def unused(self, labels: Sequence[str]) -> list[str]:
        """Return a warning that names the columns of which nothing else has told."""
        taken = {*self.eeg.values(), *self.flags.values(), *self.markers, *self.passed_over}
        taken |= housekeeping_among(labels)
        rest = [at for at, label in enumerate(labels) if not (at in taken or parse_label(label))]
        return [left_out(labels, rest)] * bool(rest)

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
