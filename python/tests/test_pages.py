"""The reports as headless Chromium lays them out."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import dde_repro as dde

# Headless windows have a least width, so the page is shown in a frame of the width under test.
FRAME = """<!doctype html>
<iframe style="width: {width}px; height: 800px; border: 0" srcdoc="{page}"></iframe>
<script>
onload = () => {{
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  const fraction = page.querySelector("mfrac"), box = (node) => node.getBoundingClientRect();
  const target = (link) => page.getElementById(link.getAttribute("href").slice(1));
  document.body.textContent = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    links: all("nav a").length,
    dead_links: all("a[href^='#']").filter((link) => !target(link)).length,
    fetched: frames[0].performance.getEntriesByType("resource").length,
    drawings: all("svg").length,
    stacked: box(fraction.children[0]).bottom <= box(fraction.children[1]).top,
  }});
}};
</script>"""


def browse(*arguments):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    assert browser, "these tests need Chromium on the path"
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", f"--user-data-dir={Path('profile').resolve()}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, *arguments]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


@pytest.fixture(scope="module", params=["run", "analyze"])
def page(request):
    if request.param == "run":
        return dde.run("chen2018").to_html()
    return dde.load("chen2018").analyze({"tau": (0, 6)}).to_html()


@pytest.mark.parametrize("width", [360, 1280])
def test_a_page_fits_and_is_whole(page, width):
    frame = Path("frame.html").resolve()
    frame.write_text(FRAME.format(width=width, page=html.escape(page)), "utf-8")
    seen = json.loads(re.search(r"<body>(.*?)</body>", browse("--dump-dom", frame.as_uri()))[1])
    assert (seen["overflow"], seen["dead_links"], seen["fetched"]) == (0, 0, 0)
    assert seen["links"] > 0
    assert seen["drawings"] > 0
    assert seen["stacked"]


def test_a_page_prints_on_a_few_sheets(page):
    path = Path("page.html").resolve()
    path.write_text(page, "utf-8")
    browse("--print-to-pdf=page.pdf", path.as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", Path("page.pdf").read_bytes())) <= 15
