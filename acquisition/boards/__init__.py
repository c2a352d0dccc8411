"""The boards. Each is one module and a line in ``_BOARDS``, imported only when it is used."""

from importlib import import_module

from acquisition.boards.base import Board, BoardSettings
from acquisition.errors import BoardError
from acquisition.store.description import Source

_BOARDS = {
    "emotiv": "emotiv.EmotivBoard",
    "lsl": "lsl.LslBoard",
    "synthetic": "synthetic.SyntheticBoard",
    "brainflow": "brainflow.BrainFlowBoard",
}


def expected_source(board: str) -> Source:
    """Check a board's name, and return the ``source`` of its messages."""
    kind, _, model = board.partition(":")
    if kind not in _BOARDS or bool(model) != (kind == "brainflow"):
        raise BoardError(
            f"There is no board '{board}'. Use emotiv, lsl, synthetic or brainflow:NAME."
        )
    if "synthetic" in board.lower():
        return "synthetic"
    return "replay" if "playback" in board.lower() else "live"


def create_board(settings: BoardSettings) -> Board:
    """Build the board that the settings name."""
    module, name = _BOARDS[settings.board.partition(":")[0]].split(".")
    board: Board = getattr(import_module(f"{__name__}.{module}"), name)(settings)
    return board
