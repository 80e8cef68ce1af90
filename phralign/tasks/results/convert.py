"""The `convert` command."""

import logging
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Annotated, Literal

from phralign.corpus.pieces import mapped_links, overlaps
from phralign.corpus.tokenize import tokens_of
from phralign.engine.storage.groups import grouped
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, corpus_files, read_tokens, record_reader
from phralign.formats.bitext.writing import PAIR_FORMATS, SentencePair, write_pairs
from phralign.formats.links.giza import GizaPair, format_giza, read_giza_text
from phralign.formats.links.gold import DETECTED, Numbering, PairWords, fitted, read_gold
from phralign.formats.links.naacl import format_naacl
from phralign.formats.links.pharaoh import GoldLinks, Link, format_gold, join_links, links_of, marked_lines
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
    onto: Annotated[
        Corpus | None,
        Option("The same text in other tokens, such as subword pieces, to move the links to.", role="input"),
    ] = None,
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
    if onto is not None and (corpus is None or pair_format):
        raise InputError(
            "--onto moves links from one tokenisation to another", "Give links, and their text as --corpus"
        )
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
            if onto is not None:
                gold = moved_links(gold, pairs, read_tokens(onto, reading), corpus_name(onto))
                pairs = read_tokens(onto, reading) if to == "giza" else ()
            lines = giza_lines(gold, pairs, shown(file)) if to == "giza" else link_lines(gold, pairs, to)
            stream.writelines(line.encode() for line in lines)


def token_pairs(corpus: Corpus, reading: Reading, tokenize: bool) -> Iterator[PairWords]:
    pairs = read_tokens(corpus, reading)
    if not tokenize or are_treebanks(corpus_files(corpus)):
        return pairs
    return ((tokens_of(" ".join(source)), tokens_of(" ".join(target))) for source, target in pairs)


def moved_links(gold: GoldLinks, pairs: Iterable[PairWords], others: Iterable[PairWords], file: str) -> GoldLinks:
    """The links between the `others`, which are the same pairs in other tokens, from `file`."""

    def lines() -> Iterator[list[list[Link]]]:
        for number, (links, own, other) in enumerate(zip_longest(marked_lines(gold), pairs, others), 1):
            if other is None or links is None:
                cause = (
                    f"this has {'fewer' if other is None else 'more'} pairs than the {gold.possible.lines:,} with links"
                )
                raise InputError(cause, "Give the same pairs, one for each line of links", file)
            source, target = map(overlaps, own, other) if links else ([], [])
            if source is None or target is None:
                cause = f"the {'source' if source is None else 'target'} of pair {number} is not the text of the corpus"
                raise InputError(cause, "Give the same pairs in the same order, source first", file)
            kinds = [link[:2] for link in links if link[2]], [link[:2] for link in links]
            yield [mapped_links(kind, source, target) for kind in kinds]

    runs = [[links_of(kind) for kind in zip(*run, strict=True)] for run in grouped(lines(), len, 8192)]
    return GoldLinks(*(join_links([run[kind] for run in runs]) for kind in (0, 1)))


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
