"""Who gets the page, and what a page can do to the run."""

import http.client
import json
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from monitor.messages.keys import Key
from tests.support.commands import eventually


def status_of(served, path="{path}", **headers):
    place = urlsplit(served.address)
    with closing(http.client.HTTPConnection(place.netloc)) as server:
        server.request("GET", path.format(path=place.path), headers=headers)
        return server.getresponse().status


def link_to(served, path=None, **options):
    place = urlsplit(served.address)
    options = {"origin": f"http://{place.netloc}", "proxy": None} | options
    return connect(f"ws://{place.netloc}{path or place.path}link", **options)


def test_it_listens_on_loopback_alone(served):
    port = urlsplit(served.address).port
    own = [each.laddr.ip for each in psutil.Process().net_connections() if each.laddr.port == port]
    assert own == ["127.0.0.1"]


def test_the_token_the_host_and_the_origin_must_all_be_right(served):
    port = urlsplit(served.address).port
    assert [status_of(served, "{path}" + name) for name in ("", "page.js", "?x")] == [200] * 3
    refused = [
        *(status_of(served, path) for path in ("/", "/page.js", "/x{path}", "/%C3%A9/", "/link")),
        *(status_of(served, Host=host) for host in (f"other.example:{port}", "127.0.0.1", "")),
        *(status_of(served, Origin=origin) for origin in ("http://other.example", "null")),
    ]
    assert set(refused) == {403}
    assert status_of(served, "{path}../site.py") == 404


@pytest.mark.parametrize(
    "wrong", [{"origin": "http://127.0.0.1:1"}, {"origin": None}, {"path": "/guess/"}]
)
def test_no_other_site_gets_a_link(served, wrong):
    with pytest.raises(InvalidStatus, match="403"), link_to(served, **wrong):
        pass


def test_a_browser_is_refused_from_another_origin_and_without_the_token(served, chromium):
    page, place = chromium.new_page(), urlsplit(served.address)
    opens = """url => new Promise(done => Object.assign(new WebSocket(url), {
        onopen: () => done(true), onerror: () => done(false)}))"""
    link = f"ws://{place.netloc}{place.path}link"
    assert not page.evaluate(opens, link)
    assert page.goto(f"http://{place.netloc}/").status == 403
    assert page.goto(f"http://localhost:{place.port}{place.path}").status == 403
    assert page.goto(served.address.rstrip("/")).status == 200
    assert page.evaluate(opens, link)


def test_a_page_can_pause_and_stop_but_nothing_else(served, operator):
    with link_to(served) as link:
        for junk in (b"\xff", "[]", '{"type": "drawn", "number": "1"}', "[" * 900):
            link.send(junk)
        for key in ("allow", "a", "q", "start", "pause", "stop"):
            link.send(json.dumps({"type": "pressed", "key": key}))
        eventually(lambda: Key.STOP_TRIGGERS in operator.keys)
    assert list(operator.keys) == [Key.TOGGLE_PAUSE, Key.STOP_TRIGGERS]
    assert not operator.stop.is_set()
