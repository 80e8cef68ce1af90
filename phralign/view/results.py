"""Reads a result together with the text that it speaks of."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, product

from phralign.corpus.tokenize import FIRST_RULES
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, corpus_files
from phralign.formats.jsonl import is_score, read_records
from phralign.formats.links.scored import read_scored_links
from phralign.formats.results import read_results
from phralign.formats.trees.treealigner import read_node_links
from phralign.io.locations import is_stream, shown
from phralign.options import Location, Reading
from phralign.view.items import OTHER_TEXT, NodeLinks, joined, listed, plain_links
from phralign.view.kinds import Kind
from phralign.view.passages import Item, ShownText, read_document_passages, read_passages

ShownItem = tuple[ShownText, Item]


@dataclass(frozen=True)
class ResultReader:
    corpus: Corpus | None
    sentences: Location | None
    tokenize: bool
    reading: Reading

    @property
    def _text(self) -> Corpus:
        return [] if self.corpus is None else self.corpus

    def read(self, file: Location, kind: Kind, count: int, keep: Callable[[ShownItem], bool] | None) -> list[ShownItem]:
        """The first `count` records, of those to `keep`."""
        errors = []
        for tokenize, by_number in product(self._splits(file, kind, count), (False, True)):
            try:
                rows = self._rows(file, kind, tokenize, by_number, None if keep else count)
                return list(islice(filter(keep, rows), count))
            except InputError as error:
                # Only text that does not fit is worth another try, and a pipe cannot be read twice.
                errors.append(error)
                if error.fix != OTHER_TEXT or any(map(is_stream, corpus_files(self._text) or [])):
                    break
        raise errors[0]

    def _splits(self, file: Location, kind: Kind, count: int) -> list[bool]:
        """How the result's model may have split the text. A model may tokenise unasked, and by its own day's rules."""
        if self.tokenize:
            return [True, FIRST_RULES]
        # Phrases quote their words, so they show which split fits.
        results = islice(read_results(file, self.reading.encoding), count if kind == "phrases" else 0)
        is_quoted = any(pair.source_text for _, result in results for pair in result.pairs)
        return [False, True, FIRST_RULES] if is_quoted else [False]

    def node_links(self, file: Location) -> NodeLinks:
        source = (corpus_files(self._text) or [""])[0]
        return NodeLinks(read_node_links(file, self.reading.encoding, source))

    def _rows(
        self, file: Location, kind: Kind, tokenize: bool, by_number: bool, lines: int | None
    ) -> Iterator[ShownItem]:
        encoding, name = self.reading.encoding, shown(file)
        passages = read_passages(self._text, self.sentences, tokenize, self.reading)
        if kind == "documents":
            yield from self._documents(file)
        elif kind == "phrases":
            results = read_results(file, encoding)
            yield from listed(results) if self.corpus is None else joined(results, passages, name, by_number)
        elif self.corpus is None:
            raise InputError("links do not hold their words", "Give the text with --corpus", name)
        elif kind == "nodes":
            links = self.node_links(file)
            yield from ((passage, passage.item() | {"pairs": links.pairs_in(passage)}) for passage in passages)
        elif kind == "scored links":
            yield from joined(read_scored_links(file, encoding), passages, name, by_number)
        else:
            yield from joined(plain_links(file, encoding, lines), passages, name, by_number=True)

    def _documents(self, file: Location) -> Iterator[ShownItem]:
        records = enumerate((record for _, record in read_records(file, self.reading.encoding)), 1)
        for passage in read_document_passages(file, self.tokenize, self.reading):
            record = next((record for number, record in records if number == passage.number), {})
            fields = {"score": record["score"]} if is_score(record.get("score")) else {}
            if "target_id" in record:
                fields["names"] = [str(record.get("source_id", passage.id)), str(record["target_id"])]
            yield passage, {"breaks": [[], []], **passage.item(), **fields}
