"""Credentials go to one broker address."""

import ssl

import pytest
import trustme

from monitor.destination import BrokerChoice, find_bed, find_broker
from monitor.outputs.mqtt.client import refusal
from monitor.settings import Settings

SITE, OTHER = "mqtt://localhost:1900", "mqtt://127.0.0.1:1901"


@pytest.fixture(autouse=True)
def password_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "password").write_text("of the file\n")
    monkeypatch.delenv("MONITOR_MQTT_USER", raising=False)
    monkeypatch.delenv("MONITOR_MQTT_PASSWORD", raising=False)


@pytest.mark.parametrize(
    ("own", "asked", "sent"),
    [
        (SITE, None, True),
        (SITE, "mqtt://127.0.0.1:1900/", True),
        (SITE, OTHER, False),
        (SITE, "embedded", False),
        ("mqtts://localhost:1900", SITE, False),
        ("off", SITE, False),
        (None, None, True),
        (None, "mqtt://localhost", True),
        (None, OTHER, False),
        ("embedded", OTHER, False),
    ],
)
def test_the_settings_credentials(own, asked, sent):
    settings = Settings(mqtt=own, mqtt_user="site", mqtt_password_file="password")
    broker = find_broker(settings, BrokerChoice(asked))
    assert (broker.user, broker.password) == (("site", "of the file") if sent else (None, None))
    assert broker.withheld != sent


@pytest.mark.parametrize(
    ("settings", "choice", "sent"),
    [
        (Settings(), BrokerChoice(OTHER), True),
        (Settings(mqtt=SITE), BrokerChoice(), True),
        (Settings(mqtt=SITE), BrokerChoice(OTHER), False),
        (Settings(mqtt_user="site"), BrokerChoice(OTHER), False),
        (Settings(mqtt=SITE), BrokerChoice(OTHER, user="me"), True),
        (Settings(mqtt=SITE, mqtt_password_file="password"), BrokerChoice(OTHER), True),
    ],
)
def test_the_environments_credentials(settings, choice, sent, monkeypatch):
    monkeypatch.setenv("MONITOR_MQTT_USER", "me")
    monkeypatch.setenv("MONITOR_MQTT_PASSWORD", "of the shell")
    assert find_broker(settings, choice).password == ("of the shell" if sent else None)


def test_only_a_live_source_gets_the_real_bed_unasked():
    usual, asked = (find_bed(Settings(bed="ward1"), given, "live") for given in (None, "ward1"))
    sources = ("live", "synthetic", "replay")
    assert [usual.for_source(each) for each in sources] == ["ward1", "synthetic", "replay"]
    assert {asked.for_source(each) for each in sources} == {"ward1"}


def test_a_sites_own_authority_is_not_held_to_the_strict_rules(tmp_path, monkeypatch):
    def as_in_python_3_13(**settings):
        context = usual(**settings)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    usual = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    choice = BrokerChoice(mqtt="mqtts://localhost:1900", ca=tmp_path / "ca.pem")
    broker = find_broker(Settings(), choice, "live", "off")
    assert (broker.tls.verify_flags & ssl.VERIFY_X509_STRICT, broker.tls.check_hostname) == (
        0,
        True,
    )
    advice = refusal(
        OSError("[SSL: CERTIFICATE_VERIFY_FAILED] certificate verify failed: has expired"), broker
    )
    assert ("has expired" in advice, "--mqtt-ca" in advice) == (True, False)
