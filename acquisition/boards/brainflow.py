"""Any board that BrainFlow drives. It has none from Emotiv."""

import difflib
import importlib.resources
import logging
import time
from pathlib import Path
from typing import Any

from acquisition.boards import expected_source
from acquisition.boards.base import Board, BoardSettings, StreamInfo
from acquisition.errors import BoardError, NotReadyError
from acquisition.formats.columns import ChannelError, Columns
from acquisition.system import ADVICE_ON_LIBRARIES
from dsp.samples import Samples

_POLL_S = 0.02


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


class BrainFlowBoard(Board):
    """Polls BrainFlow's own buffer."""

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__(settings)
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
        try:
            shim = self._brainflow.BoardShim(
                _board_id(self._brainflow, self._name), self._parameters()
            )
            layout = shim.get_board_descr(shim.get_board_id())
            self._columns = self._find_columns(layout)
            shim.prepare_session()
            self._shim = shim
            shim.start_stream()
        except self._brainflow.BrainFlowError as error:
            raise BoardError(
                f"BrainFlow cannot open {self._name} ({error}). Check that it is on, and its "
                "--serial-port, --mac-address, --ip-address or --master-board."
            ) from error
        sfreq = self.settings.rate or float(layout["sampling_rate"])
        source = expected_source(self.settings.board)
        relayed = str(self.settings.brainflow.get("master_board", "")).lower()
        if source == "live" and "synthetic" in relayed:
            source = "synthetic"
        return StreamInfo(f"BrainFlow {layout['name']}", sfreq, self._columns.channels, source)

    def _find_columns(self, layout: dict[str, Any]) -> Columns:
        rows = layout.get("eeg_channels", [])
        names = layout.get("eeg_names", "").split(",")
        wanted = self.settings.channels
        # Electrodes of open boards go wherever the user put them, so a full list renames them.
        unnamed = len(names) != len(rows) or (wanted is not None and len(wanted) == len(rows))
        try:
            named = Columns.from_labels([""] * len(rows) if unnamed else names, wanted).eeg
        except ChannelError as error:
            raise BoardError(f"BrainFlow's {self._name}: {error}") from error
        if not named:
            raise BoardError(
                f"BrainFlow names none of the {len(rows)} EEG channels of {self._name}. Give their "
                "sites in order with --channels."
            )
        # Not the package number: many boards repeat it or count in steps.
        return Columns(
            {site: rows[at] for site, at in named.items()},
            flags={"timestamp": layout["timestamp_channel"]},
        )

    def read(self, wanted: int) -> Samples | None:
        """Return all that BrainFlow has buffered."""
        time.sleep(_POLL_S)
        try:
            values = self._shim.get_board_data()
        except self._brainflow.BrainFlowError as error:
            raise NotReadyError(f"BrainFlow reports {error}. Check the board.") from error
        return self._columns.samples(values) if values.shape[1] else None

    def close(self) -> None:
        """Release the board."""
        if self._shim is not None:
            try:
                self._shim.release_session()
            except self._brainflow.BrainFlowError:
                logging.getLogger(__name__).exception("The board could not be released.")
