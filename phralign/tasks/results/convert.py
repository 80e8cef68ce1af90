"""The `convert` command."""

import logging
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from phralign.corpus.tokenize import tokens_of
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, corpus_files, read_tokens, record_reader
from phralign.formats.bitext.writing import PAIR_FORMATS, SentencePair, write_pairs
from phralign.formats.links.giza import GizaPair, format_giza, read_giza_text
from phralign.formats.links.gold import DETECTED, Numbering, PairWords, fitted, read_gold
from phralign.formats.links.naacl import format_naacl
from phralign.formats.links.pharaoh import GoldLinks, format_gold, marked_lines
from phralign.formats.suffixes import SUFFIXES, output_format
from phralign.formats.trees.treebanks import are_treebanks
from phralign.ingest.corpus import corpus_name
from phralign.io.locations import shown, suffix
from phralign.io.outputs import open_output
from phralign.options import Location, Option, Reading
from phralign.tasks.checking import checked

ConvertFormat = Literal["pharaoh", "talp", "naacl", "giza", "corpus"]

logger = logging.getLogger("phralign")


@checked
def convert(
    file: Annotated[
        Location | tuple[Location, Location],
        Option("Links in any of the formats, or a corpus for --to corpus.", positional=True, role="input"),
    ],
    *,
    output: Annotated[Location, Option("File to write.", short="-o", role="output")] = "-",
    to: Annotated[
        ConvertFormat | None, Option("Format to write. Default: by the files' suffixes, else pharaoh.")
    ] = None,
    corpus: Annotated[Corpus | None, Option("The text that the links belong to. giza needs it.", role="input")] = None,
    tokenize: Annotated[
        bool, Option("The text is raw: split it into the tokens that align --tokenize counts.")
    ] = False,
    numbering: Numbering = DETECTED,
    reading: Reading = Reading(),
) -> None:
    """Write links as Pharaoh, TALP, NAACL .wa or GIZA A3, or a corpus as lines of `source ||| target`.

    A corpus is written as TMX, CSV, TSV or JSON Lines if the output's suffix says so.
    Links that the new format cannot hold are refused, not dropped.

    >>> phralign.convert("jobs/sample/town.en-fr.txt", to="corpus", output="out/town.tmx")
    """
    is_corpus = not isinstance(file, tuple) and record_reader(file) not in (None, read_giza_text)
    named: dict[str, ConvertFormat] = {".talp": "talp", ".wa": "naacl", ".a3": "giza", ".final": "giza"}
    is_corpus |= any(suffix(output) in SUFFIXES.get(name, ()) for name in PAIR_FORMATS)
    to = to or named.get(suffix(output), "corpus" if is_corpus else "pharaoh")
    pair_format = output_format(output, PAIR_FORMATS) if to == "corpus" else None
    output_format(output, [pair_format or to])
    if to == "giza" and corpus is None:
        raise InputError("GIZA's format holds the text as well as the links", "Name the text with --corpus")
    with open_output(output) as stream:
        if pair_format:
            texts = (SentencePair(" ".join(s), " ".join(t)) for s, t in token_pairs(file, reading, tokenize))
            if not write_pairs(stream, texts, pair_format, corpus_name(file), reading.columns):
                raise InputError("there are no pairs", "Give a corpus", corpus_name(file))
        elif isinstance(file, tuple):
            raise InputError("links are converted one file at a time", "Name the output with -o, or give --to corpus")
        else:
            gold = read_gold(file, reading.encoding, numbering, corpus)
            pairs = () if corpus is None else fitted(gold.possible, token_pairs(corpus, reading, tokenize), shown(file))
            lines = giza_lines(gold, pairs, shown(file)) if to == "giza" else link_lines(gold, pairs, to)
            stream.writelines(line.encode() for line in lines)


def token_pairs(corpus: Corpus, reading: Reading, tokenize: bool) -> Iterator[PairWords]:
    pairs = read_tokens(corpus, reading)
    if not tokenize or are_treebanks(corpus_files(corpus)):
        return pairs
    return ((tokens_of(" ".join(source)), tokens_of(" ".join(target))) for source, target in pairs)


def link_lines(gold: GoldLinks, pairs: Iterable[PairWords], to: ConvertFormat) -> Iterator[str]:
    deque(pairs, maxlen=0)
    if to != "naacl":
        return format_gold(gold, base=1, possible="p") if to == "talp" else format_gold(gold)
    starts = gold.possible.starts
    if unlinked := int((starts[:-1] == starts[-1]).sum()):
        message = "The last %d pairs have no links, so the NAACL file does not mention them."
        logger.warning(message, unlinked)
    return format_naacl(gold)


def giza_lines(gold: GoldLinks, pairs: Iterable[PairWords], file: str) -> Iterator[str]:
    for number, (links, (source, target)) in enumerate(zip(marked_lines(gold), pairs, strict=True), 1):
        if not all(sure for _, _, sure in links):
            raise InputError(f"pair {number} has possible links, which A3 cannot hold", "Choose another format", file)
        yield format_giza(GizaPair(number, source, target, [(i, j) for i, j, _ in links]), file)
