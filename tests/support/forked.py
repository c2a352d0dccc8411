"""A short command in a process of its own, forked from one that has imported the libraries.

Those imports are most of such a command's time, and the tests give hundreds.
"""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

COMMANDS = ("note", "history", "patient", "visit", "report", "export", "inspect")
_PRELOADED = ["monitor.commands", "monitor.export", "monitor.report.refresh", "matplotlib.figure"]
_PRELOADED += ["monitor.report.history_page", "monitor.report.run_page", "tests.support.forked"]
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(_PRELOADED)


def _main(words, env, folder, streams):
    from monitor.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    for number, name in enumerate(("out", "err"), start=1):
        os.dup2(os.open(Path(streams) / name, os.O_WRONLY | os.O_CREAT), number)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8")
    sys.argv = ["monitor", *words]
    main()


def run_forked(words, env, folder, patience_s):
    """Return its exit status, and the lines of its output and of its errors."""
    with tempfile.TemporaryDirectory() as streams:
        process = _CONTEXT.Process(target=_main, args=(words, env, folder, streams), daemon=True)
        process.start()
        process.join(patience_s)
        process.kill()
        texts = ((Path(streams) / name).read_text("utf-8") for name in ("out", "err"))
        return process.exitcode, *(
            [f"{line}\n" for line in text.split("\n")[:-1]] for text in texts
        )
