import json
from pathlib import Path

import pytest


@pytest.fixture
def view(cli, tmp_path, monkeypatch):
    """Writes the given files, where a list is JSON Lines, and runs `view` beside them with page.html as its output."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, files, stdin=None):
        for name, content in files.items():
            text = content if isinstance(content, str) else "".join(json.dumps(record) + "\n" for record in content)
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        return cli("view", *arguments.split(" "), "-o", "page.html", stdin=stdin)

    return run
