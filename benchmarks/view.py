"""`python -m benchmarks.view DATA`: how long a search takes on a page of 10,000 pairs, in headless Chromium.

A time runs from the Enter key to the frame that shows the translations and a screenful of results; the pairs below the
screen are drawn just after it. Each query is the first on a newly opened page.
"""

import lzma
import shutil
import statistics
import sys
import tempfile
from itertools import islice
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import phralign
from benchmarks.markdown import machine, section

PAIRS, RUNS = 10_000, 3
PAUSE = 1000
"""Milliseconds between opening the page and searching, in which a reader would type."""
QUERIES = {
    "hansards-en-fr": ["employment insurance", '"Mr. Speaker"', "aujourd'hui", "the", "e", "nowhere-at-all"],
    "kftt-ja-en": ["曹洞宗", "1368年", "の", "temple"],
}
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SEARCH = """async (query) => {
    const box = document.getElementById("search"), started = performance.now();
    const shown = new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    box.value = query;
    box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
    await shown;
    return performance.now() - started;
}"""


def make_page(data: Path, name: str, folder: Path) -> Path:
    corpus, links, page = (folder / f"{name}.{suffix}" for suffix in ("txt", "jsonl", "html"))
    with lzma.open(data / "words" / name / "corpus.txt.xz") as lines:
        corpus.write_bytes(b"".join(islice(lines, PAIRS)))
    phralign.align(corpus, links, format="jsonl")
    phralign.write_page(links, page, corpus=corpus)
    return page


def timed(tab: Page, page: Path, query: str) -> tuple[str, float, float]:
    """What was found, and the median and the longest time."""
    times = []
    for _ in range(RUNS):
        tab.goto(page.as_uri())
        tab.wait_for_timeout(PAUSE)
        times.append(float(tab.evaluate(SEARCH, query)))
    return tab.inner_text("#summary"), statistics.median(times), max(times)


def main(data: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        pages = {name: make_page(Path(data), name, Path(folder)) for name in QUERIES}
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
            tab = browser.new_page(viewport={"width": 1280, "height": 800})
            rows = [(name, f"`{q}`", *timed(tab, pages[name], q)) for name in QUERIES for q in QUERIES[name]]
            title = f"A search in the page ({machine()}, Chromium {browser.version})"
    section(title, ["text", "query", "found", "median ms", "slowest ms"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
