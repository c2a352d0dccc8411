"""Any board that BrainFlow drives. It has none from Emotiv."""

import difflib
import importlib.resources
import logging
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from acquisition.boards import expected_source
from acquisition.boards.base import Board, BoardSettings, Sender, StreamInfo
from acquisition.errors import BoardError, NotReadyError
from acquisition.formats.columns import ChannelError, Columns
from acquisition.store.description import Source
from acquisition.system import ADVICE_ON_LIBRARIES, monotonic
from dsp.samples import Samples

_POLL_S = 0.02
_DROPPED_S = 5.0
# These number the packets of all their sensors together, so only timestamps can show a loss.
_SHARED_COUNTER = re.compile("athena|explore", re.IGNORECASE)
_ADDRESSES = ("serial_port", "mac_address", "ip_address")


def load_brainflow() -> Any:
    """Import BrainFlow so that it finds its native library without the retired pkg_resources."""
    import brainflow

    for module in (brainflow.board_shim, brainflow.data_filter):
        module.files = lambda _: importlib.resources.files("brainflow")
    try:
        brainflow.BoardShim.set_log_level(brainflow.LogLevels.LEVEL_WARN.value)
    except OSError as error:
        raise BoardError(f"BrainFlow's library does not load. {ADVICE_ON_LIBRARIES}") from error
    return brainflow


def _board_id(brainflow: Any, name: str) -> int:
    ids = {board.name.lower().removesuffix("_board"): board.value for board in brainflow.BoardIds}
    ids["playback"] = ids["playback_file"]
    key = name.lower().replace("-", "_").removesuffix("_board")
    if key not in ids or key == "no":
        similar = difflib.get_close_matches(key, ids) or ["synthetic", "cyton", "muse_2"]
        raise BoardError(
            f"BrainFlow has no board '{name}'. Try {', '.join(similar)}; for an Emotiv headset use "
            "--board emotiv."
        )
    return int(ids[key])


def _check_playback(path: Path, layout: dict[str, Any]) -> None:
    """BrainFlow would skip each row that does not fit, and we would wait for ever."""
    with path.open("rb") as file:
        cells = re.split(rb"[\t,]", file.readline(1 << 16).strip().rstrip(b","))
    if len(cells) != layout["num_rows"] or not re.match(rb"[-\d]", cells[0]):
        raise BoardError(
            f"{path} is not a BrainFlow file of the board {layout['name']}, which has "
            f"{layout['num_rows']} columns and no header. Correct --master-board, or read it with "
            "`monitor replay`."
        )


class BrainFlowBoard(Board):
    """Polls BrainFlow's own buffer. BrainFlow does not tell of a dropped board; silence does."""

    def __init__(self, settings: BoardSettings, clock: Callable[[], float] = monotonic) -> None:
        super().__init__(settings)
        self._clock, self._heard, self._n_openings = clock, clock(), 0
        self._brainflow = load_brainflow()
        self._name = settings.board.partition(":")[2]
        self._shim: Any = None

    def _parameters(self) -> Any:
        parameters = self._brainflow.BrainFlowInputParams()
        for key, value in self.settings.brainflow.items():
            setattr(
                parameters,
                key,
                _board_id(self._brainflow, str(value)) if key == "master_board" else value,
            )
        if "playback" in self._name.lower() and not Path(parameters.file).is_file():
            raise BoardError(
                "BrainFlow's playback needs an existing --board-file, and --master-board."
            )
        return parameters

    def connect(self) -> StreamInfo:
        """Open the board and start its stream."""
        source, given = self._source(), self.settings.brainflow
        address = ":".join(str(given[key]) for key in (*_ADDRESSES, "ip_port") if key in given)
        # Without an address, all that is known of a board is its kind.
        headset = address or (self._name if source == "live" else "")
        if headset:
            self.claim.take(f"BrainFlow {headset.casefold()}")
        try:
            shim = self._brainflow.BoardShim(
                _board_id(self._brainflow, self._name), self._parameters()
            )
            layout = shim.get_board_descr(shim.get_board_id())
            self._columns = self._find_columns(layout)
            if "playback" in self._name.lower():
                _check_playback(Path(str(given["file"])), layout)
            shim.prepare_session()
            self._shim = shim
            shim.start_stream()
        except self._brainflow.BrainFlowError as error:
            raise BoardError(
                f"BrainFlow cannot open {self._name} ({error}). Check that it is on, and its "
                "--serial-port, --mac-address, --ip-address or --master-board."
            ) from error
        self._heard, self._n_openings = self._clock(), self._n_openings + 1
        sfreq = self.settings.rate or float(layout["sampling_rate"])
        route = f"BrainFlow {layout['name']}"
        return StreamInfo(route, sfreq, self._columns.channels, source, headset=headset)

    def _source(self) -> Source:
        source = expected_source(self.settings.board)
        relayed = str(self.settings.brainflow.get("master_board", "")).lower()
        return "synthetic" if source == "live" and "synthetic" in relayed else source

    def _find_columns(self, layout: dict[str, Any]) -> Columns:
        rows = layout.get("eeg_channels", [])
        names = layout.get("eeg_names", "").split(",")
        wanted = self.settings.channels
        # Electrodes of open boards go wherever the user put them, so a full list renames them.
        unnamed = len(names) != len(rows) or (
            wanted is not None and len(wanted) == len(rows) and "=" not in wanted[0]
        )
        try:
            named = Columns.from_labels([""] * len(rows) if unnamed else names, wanted).eeg
        except ChannelError as error:
            raise BoardError(f"BrainFlow's {self._name}: {error}") from error
        if not named:
            raise BoardError(
                f"BrainFlow names none of the {len(rows)} EEG channels of {self._name}. Give their "
                "sites in order with --channels."
            )
        flags = {"timestamp": "timestamp_channel", "counter": "package_num_channel"}
        if _SHARED_COUNTER.search(layout["name"]):
            del flags["counter"]
        return Columns(
            {site: rows[at] for site, at in named.items()},
            flags={flag: layout[key] for flag, key in flags.items() if key in layout},
        )

    def read(self, wanted: int) -> Samples | None:
        """Return all that BrainFlow has buffered."""
        time.sleep(_POLL_S)
        if self._shim is None:
            self._reopen()
        try:
            values = self._shim.get_board_data()
        except self._brainflow.BrainFlowError as error:
            self._give_up_if_dropped()
            raise NotReadyError(f"BrainFlow reports {error}. Check the board.") from error
        if not values.shape[1]:
            self._give_up_if_dropped()
            return None
        self._heard = self._clock()
        return self._columns.samples(values)

    def _give_up_if_dropped(self) -> None:
        if self._clock() - self._heard < _DROPPED_S or "playback" in self._name.lower():
            return
        if not any(address in self.settings.brainflow for address in _ADDRESSES):
            raise NotReadyError(
                "The board has stopped. A search could find another patient's, so start a new run; "
                "with --mac-address or --serial-port, it is reopened by itself."
            )
        self.close()

    def _reopen(self) -> None:
        try:
            self.connect()
        except BoardError as error:
            self.close()
            raise NotReadyError(
                "The board has dropped out. Check that it is on and near."
            ) from error

    def sender(self) -> Sender:
        """Count the openings."""
        return Sender(self._n_openings)

    def close(self) -> None:
        """Release the board."""
        if self._shim is not None:
            try:
                self._shim.release_session()
            except self._brainflow.BrainFlowError:
                logging.getLogger(__name__).exception("The board could not be released.")
        self._shim = None
