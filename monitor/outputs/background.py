"""Running a coroutine off the main thread."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeAlias

ErrorHandler: TypeAlias = Callable[[asyncio.AbstractEventLoop, dict[str, Any]], None]


class Background:
    """Runs one coroutine in a thread, on the selector loop that aiomqtt needs on Windows too."""

    def __init__(
        self, work: Coroutine[Any, Any, None], name: str, on_error: ErrorHandler | None = None
    ) -> None:
        self.loop = asyncio.SelectorEventLoop()
        self.loop.set_exception_handler(on_error)
        self._task = self.loop.create_task(work)
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        with suppress(asyncio.CancelledError):
            self.loop.run_until_complete(self._task)
        for task in asyncio.all_tasks(self.loop):
            task.cancel()
        self.loop.run_until_complete(asyncio.sleep(0))

    def stop(self, grace_s: float) -> None:
        """Give the work this long to end by itself, then cancel it."""
        self._thread.join(grace_s)
        self.loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(0.5)
        if not self._thread.is_alive():
            self.loop.close()
