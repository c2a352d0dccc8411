"""The manual's commands and examples are run, and its links are followed."""

import re
import shlex
import sys

import pytest

from monitor.settings import load_settings
from protocol.builtin import TherapyPlan
from protocol.files import load_protocol
from tests.support.commands import ROOT, free_port
from tests.support.signals import synthetic, write_csv

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [
        shlex.split(found[1])
        for line in lines
        if (found := re.search(r"(?:^\s*|bin/)monitor (.*)", line))
    ]


def hurried(words):
    """Change only what makes a command quick, and keeps it off ports that are not the test's."""
    words = [word.replace(":1883", f":{free_port()}") for word in words]
    listen = ["--listen", f"127.0.0.1:{free_port()}"]
    if "--self-test" in words:
        return [*words, "--json"]  # nobody is there for a sound check
    if words[:2] == ["patient", "delete"]:
        return [*words, "--yes"]
    if words[0] == "start":
        listen += ["--json"] * ("browser" in words or "--board" not in words)
        return (
            words + listen + (["--speed", "max"] if "synthetic" in words else ["--duration", "1"])
        )
    extra = {"doctor": listen, "watch": ["--duration", "0.1"], "device": ["--yes", *listen]}
    return words + extra.get(
        words[0], ["--jobs", "1"] * (words[0] in ("train", "evaluate", "select"))
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page)], ids=lambda page: page.name
)
def test_commands(monitor, serial_device, page):
    stand_ins = {"serial:COM3": f"serial:{serial_device.link}"}
    if any("emotiv" in words for words in commands(page)) and ["simulate"] not in commands(page):
        monitor.spawn("simulate")
    for words in commands(page):
        words = [monitor.runs[0] if word == "RUN_FOLDER" else word for word in words]
        words = hurried([stand_ins.get(word, str(word)) for word in words])
        if words[:3] == ["device", "test", "mqtt"]:
            options = f"--bed test --allow-source test --port {words[-1].split(':')[1]}"
            monitor.program(sys.executable, ROOT / "examples/device.py", *options.split())
        running = monitor.spawn("", *words)
        assert words == ["simulate"] or running.finish().process.returncode == 0


def test_the_protocol_settings_and_python_examples(monitor, monkeypatch):
    protocol, settings = blocks(ROOT / "docs/files.md", "toml")
    (monitor.folder / "short.toml").write_text(protocol)
    (monitor.folder / "site.toml").write_text(settings)
    monkeypatch.setenv("MONITOR_CONFIG", str(monitor.folder / "site.toml"))
    assert load_protocol(str(monitor.folder / "short.toml"), TherapyPlan()).duration_s == 50
    assert load_settings().data_folder(None) == monitor.folder / "runs"
    write_csv(monitor.folder / "recording.csv", synthetic(10))
    (code,) = blocks(ROOT / "docs/architecture.md", "python")
    assert 0 < float(monitor.program(sys.executable, "-c", code).finish().lines[0]) < 1


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
                ], (
                    page,
                    anchor,
                )


def test_shell_completion(monitor):
    monitor.env |= {
        "_MONITOR_COMPLETE": "complete_bash",
        "COMP_WORDS": "monitor hi",
        "COMP_CWORD": "1",
    }
    assert monitor.run("").lines == ["history\n"]
