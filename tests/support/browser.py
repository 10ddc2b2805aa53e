"""Opening a report in Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")


def visit(report, script, folder):
    """Run the script on the page, and return the JSON that it leaves in the title. It sees the page's `errors`."""
    page = report.read_text()
    page = page.replace("<main>", "<script>const errors = []; onerror = (e) => errors.push(e);</script><main>")
    (folder / "page.html").write_text(page.replace("</body>", f"<script>{{{script}}}</script></body>"))
    browser = ["chromium", "--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    browser += ["--disable-quic", "--disable-component-update", "--disable-sync"]
    if os.geteuid() == 0 or os.path.exists("/.dockerenv"):  # the sandbox starts neither for root nor under Docker
        browser.append("--no-sandbox")
    browser += [f"--user-data-dir={folder / 'profile'}", "--window-size=1200,900"]
    dom = subprocess.run([*browser, "--dump-dom", (folder / "page.html").as_uri()], capture_output=True, timeout=120)
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom.stdout.decode())[1]))
