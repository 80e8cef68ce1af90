"""The steps from a corpus to its glossary: link, weigh words, count phrases, shuffle their readings, rank, quote."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import MAX_TOKENS, Block, Sentences
from phralign.corpus.tokenize import token_offsets
from phralign.engine.counts import UNIT, Counts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.shuffle import Part, Shuffle, deal_rows, discard
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows
from phralign.engine.worker import Context, Expectation
from phralign.formats.results.glossary import Term
from phralign.ingest.corpus import written_pairs
from phralign.kernels.compiled import Floats, Ids, Longs
from phralign.kernels.runs import ranges
from phralign.tables.terms.occurrences import PAIR, PART, TERM, candidates, fields, matches, readings, whole_key
from phralign.tables.terms.ranking import Renderings, renderings_of, with_commonness
from phralign.tables.terms.words import (
    BARRIER,
    LINKED,
    REPEATS,
    STATISTICS,
    Side,
    content_of,
    letters_of,
    word_statistics,
)
from phralign.words.counting import Vocabularies
from phralign.words.staged import StagedModel

RECORDS_PER_PART = 1 << 20
_ALTERNATIVES, _LEAST_SHARE = 3, 0.05
"""A glossary lists at most so many other translations, each seen twice and in this share of the occurrences."""
_MOST_FOUND = 10


class TermChoice(NamedTuple):
    min_words: int
    max_words: int
    min_count: int
    top: int
    find: tuple[str, ...]
    """If any phrases are given, all their common translations are wanted, and no other terms."""
    tokenize: bool


class _LinkedBlock(NamedTuple):
    block: Piece[Block]
    partners: Piece[list[Ids]]
    size: int
    place: str


class _Quotes(NamedTuple):
    block: Piece[Block]
    pairs: Longs
    spans: Longs
    size: int


def glossary_of(
    engine: Engine, blocks: Sequence[Piece[Block]], model: StagedModel, words: Vocabularies, choice: TermChoice
) -> list[Term]:
    """`words` are the corpus's own vocabularies. The driver holds no more than the glossary's rows."""
    partners = list(engine.map("link", partial(_link, model), blocks, model.tables))
    items = [_LinkedBlock(b, p, b.size, b.place) for b, p in zip(blocks, partners, strict=True)]
    statistics = engine.count("word statistics", partial(_count_words, words), as_rows, items)
    content = list(engine.map("content", partial(_content, words, statistics), range(2), [statistics], "languages"))
    sides, frequent = _Sides(words, content), None
    if not choice.find:
        count, prune = partial(_count_phrases, sides, choice), partial(_frequent, choice.min_count)
        frequent = engine.count("phrases", count, prune, items)
    tokens = 0 if choice.find else engine.store.load(words[0]).tokens
    shuffle = Shuffle(deal_rows, 2 * tokens // RECORDS_PER_PART + 1, RECORDS_PER_PART)
    work = _Readings(sides, choice, frequent, shuffle.parts)
    parts = shuffle.run(engine, "readings", work, items, "pairs", [frequent] if frequent else [])
    ranked = engine.map("rank", partial(_rank, sum(block.size for block in blocks), choice), parts, unit="parts")
    best = Renderings._make(np.zeros((len(Renderings._fields), 0), np.int64))
    for part in engine.store.load_all(ranked):
        best = best.best(choice.top, part)
    discard(engine, parts)
    owners = np.searchsorted([block.first for block in blocks], best.pairs, "right") - 1
    order = np.argsort(owners, kind="stable")
    used, firsts = np.unique(owners[order], return_index=True)
    rows = zip(used.tolist(), np.split(order, firsts)[1:], strict=True)
    wanted = [_Quotes(blocks[k], best.pairs[own], best.spans[own], len(own)) for k, own in rows]
    quoted = engine.store.load_all(engine.map("quote", partial(_quote, choice.tokenize), wanted, unit="terms"))
    texts = [text for part in quoted for text in part]
    return terms_of(best, [texts[k] for k in np.argsort(order)], each_apart=bool(choice.find))


def terms_of(rows: Renderings, texts: Sequence[Sequence[str]], each_apart: bool) -> list[Term]:
    """`texts` has each row's source, target and the two sides of its example."""
    terms: list[Term] = []
    columns = zip(texts, rows.counts.tolist(), rows.occurrences.tolist(), strict=True)
    found = [Term(text[0], text[1], [], n, seen, round(n / (seen + 1), 3), *text[2:]) for text, n, seen in columns]
    for start, end in pairwise([*np.flatnonzero(rows.ranks[1] == 0).tolist(), len(found)]):
        own = found[start:end]
        by_count = sorted(own, key=lambda term: -term.count)
        if each_apart:
            terms += by_count
            continue
        best = next((term for term in own if _is_base_form(term, own[0])), own[0])
        # A mere part of the best translation is the aligner's slip.
        others = [term for term in by_count if letters_of(term.target) not in letters_of(best.target)]
        terms.append(best._replace(alternatives=[(term.target, term.count) for term in others]))
    return terms


def _is_base_form(term: Term, other: Term) -> bool:
    """Whether a translation is another less its last letter, as many singulars are, and is not much rarer."""
    return letters_of(term.target) == letters_of(other.target)[:-1] and 3 * term.count >= other.count


def phrase_rows(side: Side, phrase: Sentences) -> Longs:
    """The occurrences of a phrase, as rows like those of `candidates`."""
    alone = Side.of(phrase, np.zeros(len(phrase.tokens), np.int32), np.zeros(phrase.words.size, np.float32))
    return matches(side, whole_key(alone), len(phrase.tokens))


def _link(model: StagedModel, piece: Piece[Block], context: Context) -> list[Ids]:
    """For each side, each token's generator: the token of the other side whose posterior is over one half, or -1."""
    block, opened = context.load(piece), model.open(context)
    partners = [np.full(len(side.tokens), -1, np.int32) for side in block]
    for pairs in opened.encode(block).batches():
        posteriors = opened.scorer.posteriors(pairs)[0]
        for generated, cells in enumerate((posteriors.reverse, posteriors.forward)):
            k, i, j = pairs.locate(np.flatnonzero(cells[: pairs.cells] > 0.5))
            ends = block.source.starts[pairs.first + k] + i, block.target.starts[pairs.first + k] + j
            partners[generated][ends[generated]] = ends[1 - generated]
    return partners


def _count_words(words: Vocabularies, item: _LinkedBlock, context: Context) -> Expectation:
    counts, partners = Counts.empty(), context.load(item.partners)
    for k, side in enumerate(context.load(item.block)):
        ids = context.once(words[k].name, partial(context.load, words[k])).ids_of(side.words.text)[side.tokens]
        own = word_statistics(side.starts, ids, partners[k], partners[1 - k])
        counts = counts.plus(own._replace(keys=own.keys + (k * STATISTICS << 32)))
    return Expectation(counts)


def _content(words: Vocabularies, statistics: Checkpoint, side: int, context: Context) -> Floats:
    known, table = context.load(words[side]), context.table(statistics)
    linked, repeats = (table.dense(side * STATISTICS + row, known.words.size + 1) for row in (LINKED, REPEATS))
    return content_of(known, known.frequencies[: len(linked)], linked, repeats)


@dataclass(frozen=True)
class _Sides:
    words: Vocabularies
    content: Sequence[Piece[Floats]]

    def open(self, item: _LinkedBlock, count: int, context: Context) -> list[Side]:
        """The source, or both sides. A pair that cannot be aligned has no candidates."""
        block, partners, sides = context.load(item.block), context.load(item.partners), []
        for k, side in enumerate(block[:count]):
            known = context.once(self.words[k].name, partial(context.load, self.words[k]))
            content = context.once(self.content[k].name, partial(context.load, self.content[k]))
            sides.append(Side.of(side, partners[k], content[known.ids_of(side.words.text)]))
        skipped = block.is_too_long | block.is_empty
        sides[0].kinds[ranges(block.source.starts[:-1][skipped], block.source.starts[1:][skipped])[0]] = BARRIER
        return sides

    def frequencies(self, item: _LinkedBlock, context: Context) -> Longs:
        """How often the corpus has each target token's word."""
        known = context.once(self.words[1].name, partial(context.load, self.words[1]))
        target = context.load(item.block).target
        return np.asarray(known.frequencies[known.ids_of(target.words.text)][target.tokens])


def _cells(keys: Longs) -> tuple[Longs, Longs]:
    """A phrase's row and column in the table of counts."""
    return keys >> 40, keys >> 9 & (1 << 31) - 1


def _count_phrases(sides: _Sides, choice: TermChoice, item: _LinkedBlock, context: Context) -> Expectation:
    keys = candidates(sides.open(item, 1, context)[0], choice.min_words, choice.max_words)[:, 0]
    return Expectation(Counts.of(*_cells(keys), np.full(len(keys), UNIT)))


def _frequent(least: int, totals: Counts, previous: Rows) -> Rows:
    return as_rows(totals.where(totals.values >= least * UNIT), previous)


@dataclass(frozen=True)
class _Readings:
    sides: _Sides
    choice: TermChoice
    frequent: Checkpoint | None
    parts: int

    def __call__(self, item: _LinkedBlock, context: Context) -> Iterator[Longs]:
        (source, target), choice = self.sides.open(item, 2, context), self.choice
        if self.frequent:
            terms = candidates(source, choice.min_words, choice.max_words)
            terms = terms[context.table(self.frequent).lookup(*_cells(terms[:, 0])) > 0]
        else:
            phrases = (Sentences.of_lines(f"{phrase}\n".encode(), choice.tokenize) for phrase in choice.find)
            terms = np.unique(np.concatenate([phrase_rows(source, phrase) for phrase in phrases]), axis=0)
            terms = terms[np.maximum(np.diff(source.starts), np.diff(target.starts))[terms[:, 1]] <= MAX_TOKENS]
        records = with_commonness(readings(source, target, terms), target, self.sides.frequencies(item, context))
        records[:, PAIR] += item.block.first
        records[:, PART] = records[:, TERM] % self.parts
        yield records


def _rank(pairs: int, choice: TermChoice, part: Part, context: Context) -> Renderings:
    rows = renderings_of(np.concatenate(list(part.runs(context))), pairs)
    ranks = rows.ranks[1]
    if choice.find:
        return rows.where(ranks < _MOST_FOUND).best(len(ranks))
    is_common = (rows.counts >= np.maximum(_LEAST_SHARE * rows.occurrences, 2)) & (ranks <= _ALTERNATIVES)
    return rows.where(is_common | (ranks == 0) & (choice.min_count == 1)).best(choice.top)


def _quote(tokenize: bool, wanted: _Quotes, context: Context) -> list[tuple[str, ...]]:
    pairs, texts = written_pairs(wanted.block, context.store), list[tuple[str, ...]]()
    for number, *bounds in np.column_stack([wanted.pairs - wanted.block.first, *fields(wanted.spans)]).tolist():
        sides, quotes = pairs[number][:2], []
        for text, (start, end) in zip(sides, (bounds[:2], bounds[2:]), strict=True):
            offsets = token_offsets(text, tokenize)
            quotes.append(text[offsets[start][0] : offsets[end - 1][1]])
        texts.append((*quotes, *sides))
    return texts
