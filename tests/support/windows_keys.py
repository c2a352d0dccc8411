"""Play keys to our Windows module through a made-up C runtime, and print what it reads."""

import ctypes
import importlib.util
import sys
from pathlib import Path
from unittest.mock import MagicMock


class Console:
    def __init__(self, *keys):
        self.keys, self.pushed = list(keys), ""

    def kbhit(self):
        return bool(self.keys)

    def getwch(self):
        codes = self.pushed or self.keys.pop(0)
        self.pushed = codes[1:]
        return codes[0]

    def ungetwch(self, code):
        if self.pushed:
            raise OSError
        self.pushed = code


console = Console("à", "s", "\xe0P", "\x00;", "q")  # with an arrow and F1
sys.modules |= {"msvcrt": console, "winsound": MagicMock()}
sys.platform, ctypes.WinDLL, ctypes.WINFUNCTYPE = "win32", MagicMock(), MagicMock()
path = Path(__file__).parents[2] / "acquisition/system/windows.py"
spec = importlib.util.spec_from_file_location("windows", path)
spec.loader.exec_module(windows := importlib.util.module_from_spec(spec))
with windows.raw_keys() as read:
    print("".join(read() for _ in range(5)))
