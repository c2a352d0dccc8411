"""The page's files, and who may have them."""

import secrets
from http import HTTPStatus
from importlib.resources import files

from websockets.datastructures import Headers
from websockets.http11 import Request, Response

HOST = "127.0.0.1"
_LINK = "link"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


class Site:
    """Answers only requests that know the token, name this very host, and come from no other site.

    The host's name is checked so that another site cannot point a name of its own at loopback.
    """

    def __init__(self, port: int) -> None:
        self._host, self._token = f"{HOST}:{port}", secrets.token_urlsafe(16)
        self._origin = f"http://{self._host}"
        self.address = f"{self._origin}/{self._token}/"
        folder = files(__package__) / "static"
        self._files = {each.name: each.read_bytes() for each in folder.iterdir() if each.is_file()}

    def answer(self, request: Request) -> Response | None:
        """Return the answer, or None to let our own page open its WebSocket."""
        token, slash, name = request.path.partition("?")[0].removeprefix("/").partition("/")
        origins = request.headers.get_all("Origin")
        # A browser always names the origin of a WebSocket, but not that of an address typed in.
        from_elsewhere = origins != [self._origin] and (bool(origins) or name == _LINK)
        if (
            not secrets.compare_digest(token.encode(errors="replace"), self._token.encode())
            or request.headers.get_all("Host") != [self._host]
            or from_elsewhere
        ):
            return self._response(HTTPStatus.FORBIDDEN, b"Use the address that the monitor shows.")
        if not slash:
            moved = self._response(HTTPStatus.TEMPORARY_REDIRECT, b"")
            moved.headers["Location"] = self.address
            return moved
        if name == _LINK:
            return None
        name = name or "index.html"
        if name not in self._files or (kind := _TYPES.get(name.rpartition(".")[2])) is None:
            return self._response(HTTPStatus.NOT_FOUND, b"There is no such file.")
        return self._response(HTTPStatus.OK, self._files[name], kind)

    def _response(self, status: HTTPStatus, body: bytes, kind: str = "text/plain") -> Response:
        policy = (
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
            f"connect-src ws://{self._host}; base-uri 'none'; form-action 'none'; "
            "frame-ancestors 'none'"
        )
        headers = {
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Length": str(len(body)),
            "Content-Security-Policy": policy,
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "no-referrer",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
            "Connection": "close",
        }
        return Response(status.value, status.phrase, Headers(headers), body)
