"""The `view` command."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Annotated

from phralign.engine.storage.log import LOG
from phralign.errors import InputError
from phralign.evaluate.links import link_scores, link_totals
from phralign.formats.bitext.corpus import Corpus, corpus_files
from phralign.formats.jsonl import is_score, read_records
from phralign.formats.links.gold import DETECTED, Numbering, read_gold
from phralign.formats.links.pharaoh import GoldLinks, links_of
from phralign.formats.links.scored import read_scored_links
from phralign.formats.results import Result, read_results
from phralign.formats.results.likelihoods import read_likelihoods
from phralign.formats.suffixes import output_format
from phralign.formats.trees.treealigner import read_node_links
from phralign.io.files import open_input
from phralign.io.locations import accessing, is_stream, is_url, is_web, shown, storage
from phralign.io.outputs import open_output
from phralign.options import Location, Option, Reading
from phralign.tasks.checking import checked
from phralign.view.items import Kind, NodeLinks, add_gold_links, joined, kind_of, plain_links, table_items
from phralign.view.page import render_page
from phralign.view.passages import Item, ShownText, read_document_passages, read_passages

_TABLE = "phrase-table.gz"

logger = logging.getLogger("phralign")


@checked
def write_page(
    result: Annotated[
        Location,
        Option(
            "What align, spot, phrases, pair, mine or table wrote, or a work folder.",
            None,
            True,
            role="input",
            files=(_TABLE, LOG),
        ),
    ],
    output: Annotated[Location, Option("File for the page.", short="-o", role="output")] = "-",
    *,
    corpus: Annotated[
        Corpus | None, Option("The result's text: sentence pairs, queries, documents or two treebanks.", role="input")
    ] = None,
    gold: Annotated[
        Location | None, Option("Right answers: links, phrase pairs or a TreeAligner file.", role="input")
    ] = None,
    sentences: Annotated[Location | None, Option("Which trees pair up, as given to phrases.", role="input")] = None,
    run: Annotated[
        Location | None, Option("A work folder, whose likelihood curve to add.", role="input", files=(LOG,))
    ] = None,
    limit: Annotated[int, Option("The most pairs to show.", minimum=1)] = 10_000,
    tokenize: Annotated[bool, Option("The text is raw, and the result was made with --tokenize.")] = False,
    numbering: Numbering = DETECTED,
    reading: Reading = Reading(),
) -> None:
    """Write one web page that shows a result. It holds all that it needs, so it opens offline and can be mailed.

    >>> phralign.align("jobs/sample/town.en-fr.txt", "out/town.links")
    >>> phralign.write_page("out/town.links", "out/town.html", corpus="jobs/sample/town.en-fr.txt")
    """
    output_format(output, ["html"])
    text, title = (
        _ResultReader(corpus, sentences, tokenize, reading, limit + 1),
        os.path.basename(shown(result).rstrip("/")),
    )
    with open_output(output) as stream, _file_of(result, (_TABLE, LOG)) as file:
        kind = kind_of(file, reading.encoding)
        likelihoods = read_likelihoods(file) if kind == "log" else []
        if run is not None:
            with _file_of(run, (LOG,)) as log:
                likelihoods = read_likelihoods(log)
        if (kind == "log" or run is not None) and not likelihoods:
            cause = "this run has finished no iteration of training"
            raise InputError(cause, "Give the --work-dir of a run that trains", shown(run or result))
        if gold is not None and (corpus is None or kind in ("log", "table", "documents")):
            raise InputError("there is nothing to compare the gold with", "Give links or phrases, and their --corpus")
        if kind == "table":
            items = list(islice(table_items(file, reading.encoding), text.count))
        else:
            rows = [] if kind == "log" else text.read(file, kind)
            if gold is not None:
                with _file_of(gold, ()) as answers:
                    _add_gold(rows, answers, text, numbering, is_nodes=kind == "nodes")
            items = [item for _, item in rows]
        if is_cut := len(items) > limit:
            logger.warning("the page shows only the first %s pairs. Raise --limit for more.", f"{limit:,}")
        data = {"items": items[:limit], "is_cut": is_cut, "figures": _figures(items[:limit])}
        stream.write(render_page(title, data | {"likelihoods": [point._asdict() for point in likelihoods]}))


@dataclass(frozen=True)
class _ResultReader:
    """Reads results together with the text that they speak of."""

    corpus: Corpus | None
    sentences: Location | None
    tokenize: bool
    reading: Reading
    count: int

    def read(self, file: Location, kind: Kind) -> list[tuple[ShownText, Item]]:
        return list(islice(self._rows(file, kind), self.count))

    def node_links(self, file: Location) -> NodeLinks:
        source = (corpus_files(self.corpus or []) or [""])[0]
        return NodeLinks(read_node_links(file, self.reading.encoding, source))

    def _rows(self, file: Location, kind: Kind) -> Iterator[tuple[ShownText, Item]]:
        encoding, name = self.reading.encoding, shown(file)
        if kind == "documents":
            scores = [record.get("score") for _, record in islice(read_records(file, encoding), self.count)]
            for passage in read_document_passages(file, self.tokenize, self.reading):
                score = scores[passage.number - 1] if passage.number <= len(scores) else None
                yield passage, {"breaks": [[], []], **passage.item(), "score": score if is_score(score) else None}
        elif kind == "phrases":
            yield from self._phrases(list(islice(read_results(file, encoding), self.count)), name)
        elif self.corpus is None:
            raise InputError("links do not hold their words", "Give the text with --corpus", name)
        elif kind == "nodes":
            links = self.node_links(file)
            yield from ((passage, passage.item() | {"pairs": links.pairs_in(passage)}) for passage in self._passages())
        elif kind == "scored links":
            yield from joined(read_scored_links(file, encoding), self._passages(), name)
        else:
            yield from joined(plain_links(file, encoding, self.count), self._passages(), name)

    def _phrases(self, results: Sequence[tuple[int, Result]], file: str) -> list[tuple[ShownText, Item]]:
        """A model may have tokenised the text unasked. Phrases quote their words, so it shows which split fits."""
        try:
            return list(joined(results, None if self.corpus is None else self._passages(), file))
        except InputError:
            if not self.tokenize and any(pair.source_text for _, result in results for pair in result.pairs):
                with suppress(InputError):
                    return list(joined(results, self._passages(is_raw=True), file))
            raise

    def _passages(self, is_raw: bool = False) -> Iterator[ShownText]:
        return read_passages(self.corpus or [], self.sentences, self.tokenize or is_raw, self.reading)


def _add_gold(
    rows: Sequence[tuple[ShownText, Item]], gold: Location, text: _ResultReader, numbering: Numbering, is_nodes: bool
) -> None:
    kind, encoding = kind_of(gold, text.reading.encoding), text.reading.encoding
    if kind == "links":
        lines = rows[-1][0].number if rows else 0
        add_gold_links(rows, read_gold(gold, encoding, numbering, text.corpus, lines), shown(gold))
    elif kind not in ("nodes", "phrases") or any("links" in item for _, item in rows):
        fix = "Give gold links for links. Phrases may also have gold phrase pairs or a TreeAligner file"
        raise InputError("this gold does not suit the result", fix, shown(gold))
    elif kind == "nodes":
        links = text.node_links(gold)
        for passage, item in rows:
            # Only a TreeAligner file links the words of constituent trees, so other results cannot miss those links.
            trees = passage.trees or ()
            words = [set(() if is_nodes or tree.heads else tree.word_ids) for tree in trees]
            pairs = links.pairs_in(passage)
            item["gold_pairs"] = [p for p in pairs if not all(n in w for n, w in zip(p["nodes"], words, strict=True))]
    else:
        answers = {passage.number: item["pairs"] for passage, item in text.read(gold, kind)}
        for passage, item in rows:
            item["gold_pairs"] = answers.get(passage.number)


def _figures(items: Sequence[Item]) -> dict[str, float]:
    scored = [item for item in items if "links" in item and "gold_links" in item]
    if not scored:
        return {}
    sure, possible = (
        links_of([link[:2] for link in item["gold_links"] if link[2] >= least] for item in scored) for least in (1, 0)
    )
    figures = link_scores(link_totals(GoldLinks(sure, possible), links_of(item["links"] for item in scored)))
    return {"AER": figures["aer"], "precision": figures["precision"], "recall": figures["recall"]}


@contextmanager
def _file_of(location: Location, members: tuple[str, ...]) -> Iterator[Location]:
    """A file that can be read twice: the one named, the first of `members` that a folder has, or a pipe's copy."""
    name = os.fspath(location)
    if is_stream(name):
        with tempfile.TemporaryDirectory() as folder:
            copy = os.path.join(folder, "piped")
            with open_input(name) as source, open(copy, "wb") as target:
                shutil.copyfileobj(source, target)
            try:
                yield copy
            except InputError as error:
                file = shown(name) if error.file == copy else error.file
                raise InputError(error.cause, error.fix, file, error.line) from None
        return
    with accessing(name):
        system, path = storage(name) if is_url(name) else (os.path, name)
        is_folder = bool(members) and not is_web(name) and system.isdir(path)
        found = [member for member in members if is_folder and system.exists(f"{path}/{member}")]
    if is_folder and not found:
        fix = "Give a file of results, a folder of tables, or a run's --work-dir"
        raise InputError(f"this folder has no {' or '.join(members)}", fix, shown(name))
    yield f"{name.rstrip('/')}/{found[0]}" if is_folder else name
