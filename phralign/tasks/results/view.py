"""The `view` command."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Annotated

from phralign.engine.storage.log import LOG
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus
from phralign.formats.links.gold import DETECTED, Numbering
from phralign.formats.results.likelihoods import read_likelihoods
from phralign.formats.suffixes import output_format
from phralign.io.files import open_input
from phralign.io.locations import accessing, is_stream, is_url, is_web, shown, storage
from phralign.io.outputs import open_output
from phralign.options import Location, Option, Reading
from phralign.tasks.checking import checked
from phralign.view.find import SPELLING, SoughtPhrases
from phralign.view.gold import add_gold
from phralign.view.kinds import NOT_A_RESULT, WORDINGS, Captions, Kind, kind_of
from phralign.view.page import render_page
from phralign.view.passages import Item
from phralign.view.results import ResultReader
from phralign.view.sentences import sentence_items
from phralign.view.spans import span_items
from phralign.view.table import table_items
from phralign.view.terms import TERM_COLUMNS, term_items

_WITH_OWN_TEXT = {"sentences": sentence_items, "spans": span_items, "terms": term_items}
_TOKENS_IN_A_DOCUMENT, _DOCUMENTS_PER_PAGE = 200, 5
_TABLE = "phrase-table.gz"

logger = logging.getLogger("phralign")


@checked
def write_page(
    result: Annotated[
        Location,
        Option(
            "What align, spot, phrases, pair, mine, table, sentences, terms or project wrote, or a work folder.",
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
        Location | None, Option("Right answers, as eval takes them, or right phrase pairs.", role="input")
    ] = None,
    sentences: Annotated[Location | None, Option("Which trees pair up, as given to phrases.", role="input")] = None,
    run: Annotated[
        Location | None, Option("A work folder, whose likelihood curve to add.", role="input", files=(LOG,))
    ] = None,
    find: Annotated[str | Sequence[str], Option("Show only what holds this word or phrase, on either side.")] = (),
    limit: Annotated[int, Option("The most pairs, source phrases or terms to show.", minimum=1)] = 10_000,
    tokenize: Annotated[bool, Option("The text is raw, and the result was made with --tokenize.")] = False,
    numbering: Numbering = DETECTED,
    reading: Reading = Reading(),
) -> None:
    """Write one web page that shows a result. It holds all that it needs, so it opens offline and can be mailed.

    >>> phralign.align("jobs/sample/town.en-fr.txt", "out/town.links")
    >>> phralign.write_page("out/town.links", "out/town.html", corpus="jobs/sample/town.en-fr.txt")
    """
    output_format(output, ["html"])
    text = ResultReader(corpus, sentences, tokenize, reading)
    wanted = SoughtPhrases([find] if isinstance(find, str) else find)
    with open_output(output) as stream, _file_of(result, (_TABLE, LOG)) as file:
        kind = kind_of(file, reading.encoding)
        likelihoods = read_likelihoods(file) if kind == "log" else []
        if run is not None:
            with _file_of(run, (LOG,)) as log:
                likelihoods = read_likelihoods(log)
        if (kind == "log" or run is not None) and not likelihoods:
            cause = "this run has finished no iteration of training"
            raise InputError(cause, "Give the --work-dir of a run that trains", shown(run or result))
        items, extras = _items(file, kind, text, wanted, limit, gold, numbering)
        wording = WORDINGS.get(kind, Captions())
        if is_cut := len(items) > limit:
            message = "the page shows only %s %s %ss. Raise --limit for more, or choose with --find."
            logger.warning(message, wording.cut, f"{limit:,}", wording.noun)
        if wanted.phrases and not items:
            logger.warning("nothing holds %s as whole words, so the page is empty.", " or ".join(wanted.phrases))
        if items and sum(len(item["source"]) for item in items) > _TOKENS_IN_A_DOCUMENT * len(items):
            wording = wording._replace(per_page=_DOCUMENTS_PER_PAGE)
        data = {**wording._asdict(), **extras, "items": items[:limit], "is_cut": is_cut, "find": wanted.phrases}
        data |= {"spelling": SPELLING, "likelihoods": [point._asdict() for point in likelihoods]}
        stream.write(render_page(os.path.basename(shown(result).rstrip("/")), data))


def _items(
    file: Location,
    kind: Kind,
    text: ResultReader,
    wanted: SoughtPhrases,
    limit: int,
    gold: Location | None,
    numbering: Numbering,
) -> tuple[list[Item], Item]:
    """The items, with one past the limit if there are more, and what else their page needs."""
    encoding = text.reading.encoding
    if kind == "words":
        raise InputError(*NOT_A_RESULT, shown(file))
    if gold is not None and kind in ("log", "table", *_WITH_OWN_TEXT):
        raise InputError("there is nothing to compare the gold with", "Give links, phrases or paired documents")
    if kind == "log":
        return [], {}
    if kind == "table":
        items, columns = table_items(file, encoding, wanted, limit + 1)
        return items, {"columns": [column._asdict() for column in columns]}
    if kind in _WITH_OWN_TEXT:
        items = list(islice(filter(wanted.are_in_item, _WITH_OWN_TEXT[kind](file, encoding)), limit + 1))
        return items, {"columns": [column._asdict() for column in TERM_COLUMNS]} if kind == "terms" else {}
    rows = text.read(file, kind, limit + 1, (lambda row: wanted.are_in_item(row[1])) if wanted.phrases else None)
    figures = None
    if gold is not None:
        with _file_of(gold, ()) as answers:
            figures = add_gold(rows[:limit], file, kind, answers, text, numbering)
    return [item for _, item in rows], {"figures": figures and figures._asdict()}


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
