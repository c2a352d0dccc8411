"""All that differs between Windows, macOS and Linux. No other module asks which it runs on.

Import ``monotonic`` from here: it is one clock for all our processes, and finer than a millisecond.
"""

import sys
from typing import TYPE_CHECKING

if sys.platform == "win32":
    from acquisition.system import windows as _own
else:
    from acquisition.system import posix as _own

if TYPE_CHECKING:
    PipeEnd = _own.PipeEnd

monotonic = _own.monotonic
sync_to_drive = _own.sync_to_drive
is_held_by_another = _own.is_held_by_another
SHARED_FOLDER = _own.SHARED_FOLDER
ADVICE_ON_LIBRARIES = _own.ADVICE_ON_LIBRARIES

capable_terminal = _own.capable_terminal
ring_bell = _own.ring_bell
raw_keys = _own.raw_keys

calling_on_stop = _own.calling_on_stop
children_ignore_interrupts = _own.children_ignore_interrupts
leave_stopping_to_the_parent = _own.leave_stopping_to_the_parent
CHILD_FLAGS = _own.CHILD_FLAGS
send_standard_error_into = _own.send_standard_error_into
receive_standard_error = _own.receive_standard_error
