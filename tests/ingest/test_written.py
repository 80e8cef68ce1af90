import pytest

import phralign
from phralign.corpus.block import Block
from phralign.engine.driver import open_engine
from phralign.engine.worker import result_name
from phralign.formats.bitext.pairs import Pair, PairText
from phralign.ingest.corpus import IngestedBlock, Skipped, ingest, written_pairs
from phralign.options import Reading, Resources

SHEET = 'id,en,fr\nu7,"a  red\r\ndoor",une porte\nu8,a wall,\nu9,a|||b,x\n'


@pytest.mark.parametrize("block_bytes", [1, 1000])
def test_blocks_keep_their_text_lines_and_ids(save, caplog, block_bytes):
    with open_engine(Resources(workers=1), dict) as engine:
        blocks = ingest(engine, save("c.csv", SHEET), Reading(), False, block_bytes, keep_text=True)
        pairs = [pair for block in blocks for pair in written_pairs(block, engine.store)]
    assert pairs == [
        Pair("a  red\ndoor", "une porte", 2, "u7"),
        Pair("a wall", "", 4, "u8"),
        Pair("a|||b", "x", 5, "u9"),
    ]
    assert "c.csv, line 4" in caplog.text


def test_table_names_the_files_own_line(save, tmp_path):
    with pytest.raises(phralign.InputError, match=r"c\.csv, line 5: a token holds"):
        phralign.build_table(save("c.csv", SHEET), tmp_path / "table", links=save("c.links", "0-0\n\n0-0\n"))


def test_reading_that_the_first_release_began_is_done_again(save, tmp_path):
    """That release took this header for a pair, so its first block does not end where today's does."""
    file, resources = save("h.tsv", "en\tswa\na\tx\nb\ty\n"), Resources(workers=1, work_dir=tmp_path)
    with open_engine(resources, dict) as engine:
        header = engine.store.save("corpus.blocks/0-0", Block.of(PairText(b"en\n", b"swa\n", "", 1)))
        engine.store.save(result_name("corpus.read", 0), [IngestedBlock(header, Skipped(0, ()), Skipped(0, ()))])
    with open_engine(resources, dict) as engine:
        blocks = engine.store.load_all(ingest(engine, file, Reading(), False, 1))
        assert [block.source.tolist() for block in blocks] == [[["a"]], [["b"]]]
