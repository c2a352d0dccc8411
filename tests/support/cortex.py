"""A local TLS server written from Cortex's documented protocol. It is not Emotiv's software."""

import json
import ssl
import threading
import time
from collections import Counter
from contextlib import suppress

import trustme
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from dsp.montage import EPOC
from tests.support.signals import synthetic

SECRET = "s3cret-of-the-app"
EEG_COLUMNS = ["COUNTER", "INTERPOLATED", *EPOC, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"]


class RefusalError(Exception):
    pass


class Cortex:
    def __init__(self, folder):
        self.approved, self.sending, self.quota, self.licensed = True, True, 0, True
        self.errors, self.calls, self.debits, self.n_sessions = {}, Counter(), [], 0
        self.errors_once = {}
        self.headsets = {"EPOCPLUS-1A2B3C4D": "discovered"}
        self.contact, self.eeg, self.sockets = dict.fromkeys(EPOC, 4), synthetic(60), []
        authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("localhost").configure_cert(context)
        authority.cert_pem.write_to_path(folder / "root.pem")
        self._server = serve(self._talk, "127.0.0.1", 0, ssl=context)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        self.env = {
            "EMOTIV_CORTEX_URL": f"wss://localhost:{self._server.socket.getsockname()[1]}",
            "EMOTIV_CA_FILE": str(folder / "root.pem"),
            "EMOTIV_CLIENT_ID": "our-app",
            "EMOTIV_CLIENT_SECRET": SECRET,
        }

    def _talk(self, socket):
        self.sockets.append(socket)
        with suppress(ConnectionClosed):
            for line in socket:
                request = json.loads(line)
                try:
                    reply = {"result": self._answer(socket, request["method"], request["params"])}
                except RefusalError as refusal:
                    reply = {"error": {"code": refusal.args[0], "message": f"no, {SECRET}"}}
                socket.send(
                    json.dumps({"jsonrpc": "2.0", "warning": {"code": 142, "message": "scanned"}})
                )
                socket.send(json.dumps({"jsonrpc": "2.0", "id": request["id"], **reply}))

    def _answer(self, socket, method, params):
        self.calls[method] += 1
        if method in self.errors_once:
            raise RefusalError(self.errors_once.pop(method))
        if method == "getLicenseInfo":
            return {"license": {"scopes": ["eeg", "pm"] if self.licensed else ["pm"]}}
        if method in self.errors:
            raise RefusalError(self.errors[method])
        if method in ("requestAccess", "hasAccessRight"):
            return {"accessGranted": self.approved, "message": ""}
        if method == "authorize":
            self.debits.append(params.get("debit", 0))
            self.quota += self.debits[-1]
            return {"cortexToken": "token"}
        if method == "queryHeadsets":
            return [
                {"id": name, "status": status, "settings": {"eegRate": 128}}
                for name, status in self.headsets.items()
            ]
        if method == "controlDevice" and params["command"] == "connect":
            self.headsets[params["headset"]] = "connected"
        if method == "createSession":
            if self.headsets[params["headset"]] != "connected" or self.quota == 0:
                raise RefusalError(-32004 if self.quota else -32019)
            self.quota, self.n_sessions = self.quota - 1, self.n_sessions + 1
            return {"id": f"s-{self.n_sessions}", "status": "activated"}
        return self._subscribe(socket, params["session"]) if method == "subscribe" else {}

    def _subscribe(self, socket, session):
        dev = {
            "streamName": "dev",
            "sid": session,
            "cols": ["Battery", "Signal", [*EPOC, "OVERALL"], "BatteryPercent"],
        }
        if not self.licensed:
            return {
                "success": [dev],
                "failure": [{"streamName": "eeg", "code": -32016, "message": "no"}],
            }
        threading.Thread(target=self._stream, args=(socket, session), daemon=True).start()
        return {
            "success": [dev, {"streamName": "eeg", "sid": session, "cols": EEG_COLUMNS}],
            "failure": [],
        }

    def _stream(self, socket, session):
        began, epoch = time.monotonic(), time.time()
        with suppress(ConnectionClosed):
            for number, row in enumerate(self.eeg.T.tolist()):
                time.sleep(max(began + number / 128 - time.monotonic(), 0))
                stamp = {"sid": session, "time": epoch + number / 128}
                if self.sending and number % 64 == 0:
                    socket.send(
                        json.dumps(stamp | {"dev": [3, 1.0, [*self.contact.values(), 90], 70]})
                    )
                if self.sending:
                    socket.send(json.dumps(stamp | {"eeg": [number % 128, 0, *row, 0.0, 0, []]}))

    def close(self):
        for socket in self.sockets:
            socket.close()
        self._server.shutdown()
