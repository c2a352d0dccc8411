"""The contract with devices, on a real Mosquitto."""

import json
import signal
import subprocess
import sys

import pytest
import trustme

from tests.support.commands import ROOT, eventually, warns
from tests.support.contract import check_contract
from tests.support.signals import of_type

TRIALS = "".join(
    f'[[step]]\ncue = "imagine_{hand}"\nduration_s = 3\nphase = "feedback"\n'
    for hand in ("left", "right") * 20
)


@pytest.fixture
def therapy(monitor):
    """The words that start feedback trials at once, with a decoder from an earlier run."""
    monitor.start("--board synthetic --speed max --protocol therapy --trials 1").finish()
    (monitor.folder / "trials.toml").write_text(TRIALS)
    return f"--board synthetic --protocol trials.toml --decoder {monitor.runs[0]}"


def test_qos_retention_the_last_will_and_the_example_device(monitor, mosquitto, therapy):
    flags = mosquitto.start().subscribe("-q", "1", "-F", "%q %t")
    device = (
        f"{sys.executable} {ROOT}/examples/device.py --bed synthetic --port {mosquitto.port}"
    ).split()
    careful, willing = (
        monitor.program(*device),
        monitor.program(*device, "--allow-source", "synthetic"),
    )
    live = monitor.start(f"{therapy} --mqtt {mosquitto.url}")
    eventually(lambda: any(line.startswith("MOVE") for line in willing.lines))
    live.signal_all(signal.SIGKILL)
    eventually(lambda: willing.lines[-1].startswith("SAFE"))
    late = mosquitto.subscribe("-W", "1").finish(None).messages
    check_contract(late)
    assert [(m["type"], m["state"], m["run"]) for m in late] == [
        ("status", "offline", live.messages[0]["run"])
    ]
    assert {(line[0], line.split("/")[-1].strip()) for line in flags.lines} == {
        *(("1", kind) for kind in ("status", "cue", "calibration")),
        *(("0", kind) for kind in ("quality", "indices", "classification", "intent", "trigger")),
    }
    assert careful.lines == []


def test_no_trigger_survives_a_broker_restart(monitor, mosquitto, therapy):
    live = monitor.start(f"{therapy} --mqtt {mosquitto.start().url}")
    live.until("intent")
    mosquitto.kill()
    missed = live.until("trigger", after=live.until("status", warns("MQTT"))["seq"])
    live.process.send_signal(signal.SIGSTOP)
    listener = mosquitto.start().subscribe()
    mosquitto.publish("monitor/v1/other/cue", b'{"type": "cue", "seq": 0}', "-r")
    listener.until("cue")
    live.process.send_signal(signal.SIGCONT)
    assert listener.until("trigger")["trial"] > missed["trial"]
    assert all(m["seq"] > missed["seq"] for m in of_type(listener.messages, "intent"))


def test_a_monitor_that_was_frozen_sends_no_old_intent(monitor, mosquitto, therapy):
    listener = mosquitto.start().subscribe()
    live = monitor.start(f"{therapy} --mqtt {mosquitto.url}")
    listener.until("intent")
    live.process.send_signal(signal.SIGSTOP)
    recording = monitor.runs[-1] / "eeg.csv"
    frozen_at = live.messages[-1]["t"]
    eventually(
        lambda: recording.exists() and recording.read_text().count("\n") > 128 * (frozen_at + 4)
    )
    live.process.send_signal(signal.SIGCONT)
    listener.until("intent", lambda m: m["t"] > frozen_at + 4)

    def old(messages):
        return [
            m
            for m in messages
            if m["type"] in ("intent", "trigger") and frozen_at + 0.5 < m["t"] < frozen_at + 3
        ]

    assert not old(listener.messages)
    assert {m["valid_for_ms"] for m in old(live.messages)} == {0}


def test_a_second_monitor_on_the_bed_is_noticed_and_stops_intent(monitor, mosquitto, therapy):
    listener = mosquitto.start().subscribe()
    first = monitor.start(f"{therapy} --mqtt {mosquitto.url}")
    listener.until("intent")
    second = monitor.start(f"--board synthetic --mqtt {mosquitto.url}")
    second.until("status", warns("second monitor"))
    noticed = first.until("status", warns("second monitor"))
    later = listener.until("quality", after=noticed["seq"] + 12, run=noticed["run"])
    assert not [
        m for m in of_type(listener.messages, "intent") if noticed["seq"] < m["seq"] < later["seq"]
    ]
    second.interrupt()
    listener.until("intent", after=later["seq"])


@pytest.fixture
def ward_broker(mosquitto):
    """The shipped configuration, moved to a test's port and folder."""
    folder, authority = mosquitto.folder, trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other.pem")
    authority.issue_cert("client").private_key_and_cert_chain_pem.write_to_path(
        folder / "client.pem"
    )
    broker = authority.issue_cert("127.0.0.1")
    broker.cert_chain_pems[0].write_to_path(folder / "broker.pem")
    broker.private_key_pem.write_to_path(folder / "broker.key")
    rules = (ROOT / "examples/mosquitto.acl").read_text()
    (folder / "mosquitto.acl").write_text(rules + rules.replace("bed1", "bed2"))
    (folder / "passwords").write_text("monitor-bed1:one\ndevice-bed1:two\ndevice-bed2:two\n")
    subprocess.run(
        ["mosquitto_passwd", "-U", folder / "passwords"], check=True, capture_output=True
    )
    for path in folder.iterdir():
        path.chmod(0o644)
    config = (
        (ROOT / "examples/mosquitto.conf").read_text().replace("/etc/mosquitto/ward", str(folder))
    )
    return config.replace("8883", f"{mosquitto.port} 127.0.0.1")


def test_tls_passwords_and_devices_that_can_only_read(monitor, mosquitto, ward_broker):
    folder = mosquitto.start(ward_broker).folder
    words = (
        f"--board synthetic --bed bed1 --mqtt mqtts://127.0.0.1:{mosquitto.port} --mqtt-user "
        "monitor-bed1 --mqtt-ca"
    )
    monitor.env["MONITOR_MQTT_PASSWORD"] = "wrong"
    assert "password" in monitor.refuses(f"start --json {words} {folder}/ca.pem")
    monitor.env["MONITOR_MQTT_PASSWORD"] = "one"
    assert "certificate" in monitor.refuses(f"start --json {words} {folder}/other.pem")
    login = ("--cafile", str(folder / "ca.pem"), "-u", "device-bed1", "-P", "two")
    device = mosquitto.subscribe(*login, topic="monitor/v1/bed1/#")
    live = monitor.start(f"{words} {folder}/ca.pem")
    device.until("quality")
    assert (
        mosquitto.publish("monitor/v1/bed1/trigger", b'{"type": "trigger", "seq": 1}', *login) == 0
    )
    assert not live.interrupt().messages[-2]["warnings"]
    device.until("summary")
    assert not of_type(device.messages, "trigger")


def test_a_device_can_write_only_its_own_beds_report(monitor, mosquitto, ward_broker):
    folder = mosquitto.start(ward_broker).folder
    login = ("--cafile", str(folder / "ca.pem"), "-P", "two", "-u")
    monitor.env["MONITOR_MQTT_PASSWORD"] = "one"
    live = monitor.start(
        f"--board synthetic --bed bed1 --mqtt mqtts://127.0.0.1:{mosquitto.port} "
        f"--mqtt-user monitor-bed1 --mqtt-ca {folder}/ca.pem"
    )

    def is_heard():
        mosquitto.publish("device/v1/bed1", b'{"state": "fault"}', *login, "device-bed2")
        mosquitto.publish("device/v1/bed1", b'{"state": "ready"}', *login, "device-bed1")
        return any(each["device"] for each in of_type(live.messages, "status"))

    eventually(is_heard, "the bed's own device")
    assert {each["device"] for each in of_type(live.interrupt().messages, "status")} == {
        None,
        "ready",
    }


def test_client_certificates(monitor, mosquitto, ward_broker):
    folder = mosquitto.start(
        ward_broker.replace("# require_certificate", "require_certificate")
    ).folder
    (monitor.folder / "password").write_text("one\n")
    words = (
        f"--board synthetic --bed bed1 --duration 1 --mqtt mqtts://127.0.0.1:{mosquitto.port} "
        f"--mqtt-ca {folder}/ca.pem --mqtt-user monitor-bed1 --mqtt-password-file password"
    )
    assert (
        not monitor.start(f"{words} --mqtt-cert {folder}/client.pem")
        .finish()
        .messages[-2]["warnings"]
    )
    assert "--mqtt-cert" in monitor.refuses(f"start --json {words}")


def test_the_embedded_broker_with_credentials(monitor, mosquitto):
    monitor.env["MONITOR_MQTT_PASSWORD"] = 'p"w'
    monitor.start(f"--board synthetic --listen 127.0.0.1:{mosquitto.port} --mqtt-user me").until(
        "quality"
    )
    assert mosquitto.publish("a", b"x") != 0
    assert mosquitto.publish("a", b"x", "-u", "me", "-P", "wrong") != 0
    mosquitto.subscribe("-u", "me", "-P", 'p"w').until("quality")


def test_watch_shows_every_bed_and_survives_rubbish(monitor, mosquitto):
    mosquitto.start()
    watch = monitor.spawn(f"watch --json --mqtt {mosquitto.url}")
    beds = [
        monitor.start(f"--board synthetic --bed {name} --mqtt {mosquitto.url}")
        for name in ("a", "b")
    ]

    def latest():
        return json.loads(watch.lines[-1]) if watch.lines else {"beds": []}

    eventually(lambda: [bed["usable"] for bed in latest()["beds"]] == [True, True])
    for payload in (b"\xff", b"[]", b"[" * 100_000, b'{"type": "status"}'):
        mosquitto.publish("monitor/v1/a/status", payload)
    beds[1].signal_all(signal.SIGSTOP)
    eventually(
        lambda: (
            [bed["usable"] for bed in latest()["beds"]] == [True, None]
            and latest()["n_malformed"] == 4
        )
    )
    assert latest()["beds"][1]["stale"] or latest()["beds"][1]["state"] == "offline"
    assert watch.interrupt().errors == ""
