"""The real server, for a real browser. `.ci/run` installs Chromium and sets CI, so there no such test is skipped."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)

needs_chromium = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")


@contextmanager
def running(served, *flags, port=0):
    """Gives the link that signs an auditor in."""
    command = [sys.executable, "-m", "ledger", "serve", served.db, "--port", str(port), "--key", served.key, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"https?://127\.0\.0\.1:\S+", server.stdout.readline())[0]
        finally:
            server.terminate()
    assert server.returncode == 0  # it was not killed, so it has removed its temporary files
