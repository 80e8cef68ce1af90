"""Links between the nodes of two treebanks, as the Stockholm TreeAligner's XML."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from phralign.errors import InputError
from phralign.formats.xml import local_name, read_elements
from phralign.io.locations import shown
from phralign.options import Location

SENTENCE_LINK = "sentence"
"""The type given to a `sen-align`."""
TAIL = b"</alignments>\n</treealign>\n"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class NodeLink(NamedTuple):
    source: str
    target: str
    type: str
    line: int = 0


def read_treebank_names(location: Location, encoding: str | None = None) -> list[str]:
    """The file names of the two treebanks, as they are written in the file."""
    names = []
    for element in read_elements(location, {"treebank", "align"}, encoding):
        if local_name(element) == "treebank":
            names.append(element.get("filename", ""))
        if len(names) == 2:
            return names
    raise _not_two_treebanks(location)


def read_node_links(
    location: Location, encoding: str | None = None, source: Location | None = None
) -> Iterator[NodeLink]:
    """Every link but the comments. The first treebank is the source, unless only the second has `source`'s name."""
    banks: dict[str, str] = {}
    wanted = _base_name(os.fspath(source)) if source else None
    for element in read_elements(location, {"treebank", "align", "sen-align"}, encoding):
        if local_name(element) == "treebank":
            banks[element.get("id", "")] = _base_name(element.get("filename", ""))
            continue
        if len(banks) != 2:
            break
        ends: dict[str, list[str]] = {bank: [] for bank in sorted(banks, key=lambda bank: banks[bank] != wanted)}
        for node in element.iterchildren("{*}node"):
            if node.get("treebank_id") not in ends or not node.get("node_id"):
                cause = f"this node has the unknown treebank id {node.get('treebank_id')!r:.80}, or no node_id"
                raise InputError(cause, f"Name a node of {' or '.join(banks)}", shown(location), node.sourceline)
            ends[node.get("treebank_id")].append(node.get("node_id"))
        kind = element.get("type", "good") if local_name(element) == "align" else SENTENCE_LINK
        sources, targets = ends.values()
        if kind != "comment":
            yield from (NodeLink(s, t, kind, element.sourceline) for s in sources for t in targets)
    if len(banks) != 2:
        raise _not_two_treebanks(location)


def format_head(treebanks: Sequence[str]) -> bytes:
    source, target = map(_quoted, treebanks)
    return f"""\
<?xml version="1.0" encoding="UTF-8"?>
<treealign subversion="3" version="2">
<head>
<alignment-metadata><description>Aligned by phralign</description></alignment-metadata>
<treebanks>
<treebank id="source" language="und" filename={source}/>
<treebank id="target" language="und" filename={target}/>
</treebanks>
<alignment-features>
<alignment-feature name="good" color="#33e533">Exact translation</alignment-feature>
<alignment-feature name="fuzzy" color="#e53333">Approximate translation</alignment-feature>
</alignment-features>
</head>
<alignments>
""".encode()


def format_node_link(link: NodeLink) -> bytes:
    return (
        f'<align type={_quoted(link.type)} author="phralign">\n'
        f'<node treebank_id="source" node_id={_quoted(link.source)}/>\n'
        f'<node treebank_id="target" node_id={_quoted(link.target)}/>\n'
        "</align>\n"
    ).encode()


def _quoted(text: str) -> str:
    return quoteattr(_NOT_XML.sub("\ufffd", text))


def _base_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def _not_two_treebanks(location: Location) -> InputError:
    return InputError("this does not list two treebanks before its links", "Give a TreeAligner file", shown(location))
