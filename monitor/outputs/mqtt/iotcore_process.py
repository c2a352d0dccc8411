"""The body of the embedded broker's process. Its argument is the path of its configuration."""

import logging
import os
import re
import sys
import threading
import time

from iotcore import Broker

# Time for the broker to notice that the monitor has gone, and to deliver its last will.
_LINGER_S = 0.5
_ROUTINE = re.compile(r"\[>\] incoming;|\w+;|no-connection id|router-drop")


def _end_after_the_monitor() -> None:
    sys.stdin.buffer.read()
    time.sleep(_LINGER_S)
    os._exit(0)


def _is_news(record: logging.LogRecord) -> bool:
    """Leave out what rumqttd calls errors for every packet, and for every client that leaves."""
    return not _ROUTINE.match(record.getMessage())


def main() -> None:
    """Serve until standard input closes. Errors go to standard error, and so to the run's log."""
    handler = logging.StreamHandler()
    handler.addFilter(_is_news)
    logging.basicConfig(level=logging.ERROR, format="%(message)s", handlers=[handler])
    threading.Thread(target=_end_after_the_monitor, daemon=True).start()
    Broker(config_path=sys.argv[1]).run_forever()


if __name__ == "__main__":
    main()
