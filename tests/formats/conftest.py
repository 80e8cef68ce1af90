import pytest

from phralign.formats.bitext.corpus import read_tokens
from phralign.options import Reading


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Writes text or bytes under a name. Unlike `tmp_path`, it also serves hypothesis's many examples."""
    folder = tmp_path_factory.mktemp("saved")

    def write(name, content):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return write


@pytest.fixture(scope="module")
def pairs_in(save):
    """The pairs that a file with this name and content gives, with single blanks."""

    def read(name, content, **reading):
        pairs = read_tokens(save(name, content), Reading(**reading))
        return [(" ".join(source), " ".join(target)) for source, target in pairs]

    return read
