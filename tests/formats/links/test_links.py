import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phralign.errors import InputError
from phralign.formats.links.pharaoh import LinkReader, format_links, join_links, links_of, parse_gold, read_links
from phralign.io.text import TextChunk

POSITIONS = st.integers(0, 12) | st.integers(0, 999_999)
LINES = st.lists(st.lists(st.tuples(POSITIONS, POSITIONS), max_size=5))


@given(LINES)
def test_links_are_written_plainly_and_come_back(save, lines):
    text = format_links(links_of(lines))
    assert text.decode() == "".join(" ".join(f"{i}-{j}" for i, j in line) + "\n" for line in lines)
    assert join_links(list(read_links(save("a.links", text)))).tolist() == lines


@settings(max_examples=300)
@given(st.lists(st.sampled_from(["0", "7", "1-2", " 3?4 ", "999999", "-", "p", " ", "\t", "é"]), max_size=6))
def test_the_kernel_agrees_with_a_slow_parser(parts):
    line = "".join(parts)
    chunk = TextChunk(f"\n{line}\n".encode(), "file", 1)
    found = [re.fullmatch(r"0*(\d{1,6})([-?p])0*(\d{1,6})", token) for token in line.split()]
    if all(found):
        sure, possible = parse_gold(chunk)
        assert possible.tolist() == [[], [(int(link[1]), int(link[3])) for link in found]]
        assert sure.tolist() == [[], [(int(link[1]), int(link[3])) for link in found if link[2] == "-"]]
    else:
        with pytest.raises(InputError, match=r"line 2: .* is not a link"):
            parse_gold(chunk)


def test_a_reader_cuts_runs_across_chunks_and_files(save):
    for part in (0, 1):
        file = save(f"part{part}", "".join(f"{number}-{part}\n" for number in range(150_000)))
    reader = LinkReader(file.with_name("part?"))
    assert reader.take(2).tolist() == [[(0, 0)], [(1, 0)]]
    assert [reader.take(lines).lines for lines in (0, 149_997)] == [0, 149_997]
    assert reader.take(2).tolist() == [[(149_999, 0)], [(0, 1)]]
    assert (reader.taken, reader.total(), reader.take(5).lines) == (150_001, 300_000, 0)
