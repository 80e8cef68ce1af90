import json
import shutil
from pathlib import Path

import pytest

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def view(cli, tmp_path, monkeypatch):
    """Writes the given files, where a list is JSON Lines, and runs `view` beside them with page.html as its output."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, files, stdin=None):
        for name, content in files.items():
            text = content if isinstance(content, str) else "".join(json.dumps(record) + "\n" for record in content)
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        words = arguments.split(" ") if isinstance(arguments, str) else arguments
        return cli("view", *words, "-o", "page.html", stdin=stdin)

    return run


@pytest.fixture(scope="package")
def tab():
    """One tab of one browser serves all the tests."""
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE, "--disable-gpu"])
        page, faults = browser.new_page(has_touch=True), []
        page.set_default_timeout(20_000)
        for event in "pageerror", "console", "dialog":
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda request: "/page.html" in request.url or faults.append(request.url))
        yield page, faults


@pytest.fixture
def page(tab):
    """The tab, which must end without a script error, a complaint or a request."""
    page, faults = tab
    faults.clear()
    page.set_viewport_size({"width": 1200, "height": 800})
    page.mouse.move(0, 0)
    yield page
    assert not faults


@pytest.fixture
def show(view, page):
    def run(arguments, files):
        result = view(arguments, files)
        assert result.code == 0, result.err
        page.goto(Path("page.html").resolve().as_uri())

    return run
