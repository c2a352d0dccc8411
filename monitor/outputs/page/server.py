"""The link to the page: scenes go out, and what was drawn or pressed comes back."""

import asyncio
import logging
import socket
from collections.abc import Callable
from contextlib import suppress

import msgspec
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed

from acquisition.system import monotonic
from monitor.outputs.background import Background
from monitor.outputs.page.scene import Scene
from monitor.outputs.page.site import HOST, Site
from monitor.outputs.page.viewer import REPEAT_S, Drawn, Viewer

_MAX_BYTES, _CLOSE_S = 1024, 0.3
# The library would log each stray request, and with it the token.
_SILENT = logging.Logger("page", logging.CRITICAL + 1)


class Pressed(msgspec.Struct, tag="pressed"):
    """A key or a button on the page."""

    key: str


_decoder = msgspec.json.Decoder(Drawn | Pressed)


class PageServer:
    """Serves on a free port of loopback. ``on_change`` gets all pages, the oldest first.

    ``scene`` gives what a page is to show, and what it needs beside that. The callbacks come from
    the server's own thread.
    """

    def __init__(
        self,
        scene: Callable[[Viewer], tuple[Scene, dict[str, object]]],
        on_change: Callable[[list[Viewer]], None],
        on_key: Callable[[str, Viewer], None],
    ) -> None:
        self._viewers: list[Viewer] = []
        self._code = 1001
        self._scene, self._on_change, self._on_key = scene, on_change, on_key
        self._socket = socket.create_server((HOST, 0))
        self._site = Site(self._socket.getsockname()[1])
        self.address = self._site.address
        self._wakers: set[asyncio.Event] = set()
        self._closing = asyncio.Event()
        self._background = Background(self._serve(), "page")

    async def _serve(self) -> None:
        async with serve(
            self._attend,
            sock=self._socket,
            process_request=lambda _, request: self._site.answer(request),
            server_header=None,
            compression=None,
            ping_interval=None,
            close_timeout=_CLOSE_S,
            max_size=_MAX_BYTES,
            logger=_SILENT,
        ) as server:
            await self._closing.wait()
            await asyncio.gather(*(page.close(self._code) for page in server.connections))

    async def _attend(self, page: ServerConnection) -> None:
        viewer = Viewer(page.request.path.partition("?")[2] if page.request else "")
        self._viewers.append(viewer)
        self._on_change(self._viewers)
        sending = asyncio.create_task(self._send_scenes(page, viewer))
        with suppress(ConnectionClosed):
            async for text in page:
                with suppress(msgspec.DecodeError, UnicodeError):
                    self._heed(_decoder.decode(text), viewer)
        sending.cancel()
        self._viewers.remove(viewer)
        self._on_change(self._viewers)

    def _heed(self, said: Drawn | Pressed, viewer: Viewer) -> None:
        if isinstance(said, Pressed):
            self._on_key(said.key, viewer)
            return
        if not viewer.is_drawing(monotonic()):
            self._on_change(self._viewers)  # a frozen page could not say so at the time
        viewer.note_drawn(said)
        self._on_change(self._viewers)

    async def _send_scenes(self, page: ServerConnection, viewer: Viewer) -> None:
        self._wakers.add(news := asyncio.Event())
        try:
            with suppress(ConnectionClosed):
                while True:
                    news.clear()
                    scene, beside = self._scene(viewer)
                    number = viewer.note_sent(scene.trial, monotonic())
                    message = msgspec.json.encode({"number": number, "scene": scene, **beside})
                    await page.send(message, text=True)
                    with suppress(TimeoutError):
                        await asyncio.wait_for(news.wait(), REPEAT_S)
        finally:
            self._wakers.discard(news)

    def _wake(self) -> None:
        for news in self._wakers:
            news.set()

    def refresh(self) -> None:
        """Send the scene now. Any thread may call this."""
        self._background.loop.call_soon_threadsafe(self._wake)

    def close(self, code: int) -> None:
        """End the link with a code that tells the page how the run has ended."""
        self._code = code
        self._background.loop.call_soon_threadsafe(self._closing.set)
        self._background.stop(2 * _CLOSE_S)
        self._socket.close()
