"""What phrase aligners read: blocks of passages. A passage is a sentence pair, or several that share sentences."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, islice
from typing import Literal, NamedTuple

from phralign.corpus.block import MAX_TOKENS, Block
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus
from phralign.formats.bitext.pairs import PairText
from phralign.formats.results import Span
from phralign.formats.trees.conllu import read_conllu
from phralign.formats.trees.tree import Tree, joined
from phralign.formats.trees.treebanks import parsed, read_tree_pairs, tree_reader
from phralign.ingest.corpus import IngestedBlock, ingest, place_of_lines, skipped_in, warn_of_skipped
from phralign.io.locations import shown
from phralign.io.packed import storable
from phralign.options import Location, Reading

Needs = Literal["words", "trees", "dependencies"]

# Searches are slow next to reading, so blocks are small enough to share even a short text among workers.
_BLOCK_BYTES = 1 << 17
_BLOCK_PASSAGES = 128
MAX_PHRASES = 2 * MAX_TOKENS


@storable
class Passage(NamedTuple):
    source: Tree
    target: Tree
    records: tuple[tuple[Span, Span], ...]
    """Where the words of each of its sentence pairs lie."""


class PassageBlock(NamedTuple):
    """An item for the engine. `size` and `first` count sentence pairs."""

    block: Piece[Block]
    trees: Piece[tuple[Passage, ...]] | None
    size: int
    place: str
    first: int

    def passages(self, context: Context) -> Sequence[Passage]:
        """One for each line of the block. Plain text gives trees that hold nothing but words."""
        if self.trees:
            return context.load(self.trees)
        sides = ([_bare(tuple(words)) for words in side.tolist()] for side in context.load(self.block))
        return [_passage([pair]) for pair in zip(*sides, strict=True)]


def ingest_text(engine: Engine, corpus: Corpus, reading: Reading, tokenize: bool) -> list[PassageBlock]:
    blocks = ingest(engine, corpus, reading, tokenize, _BLOCK_BYTES)
    return [PassageBlock(block, None, block.size, block.place, block.first) for block in blocks]


def ingest_trees(
    engine: Engine, treebanks: Sequence[str], sentences: Location | None, reading: Reading, needs: Needs
) -> list[PassageBlock]:
    """For aligners of nodes, successive pairs that share a sentence are one passage, so it is linked only once."""
    file = shown(treebanks[0])
    for bank in treebanks:
        if needs == "dependencies" and tree_reader(bank) is not read_conllu:
            raise InputError("these are not dependency trees", "Give CoNLL-U, or use constituent", shown(bank))

    def read() -> list[tuple[IngestedBlock, Piece[tuple[Passage, ...]]]]:
        pairs = read_tree_pairs(treebanks[0], treebanks[1], sentences, reading.encoding)
        passages, saved = (
            map(_passage, ([pair] for pair in pairs) if needs == "words" else _runs(parsed(pairs, treebanks))),
            [],
        )
        while some := tuple(islice(passages, _BLOCK_PASSAGES)):
            source, target = ("".join(f"{tree.text}\n" for tree in side).encode() for side in _sides(some))
            for tree in (tree for side in _sides(some) for tree in side if len(tree.words) <= MAX_TOKENS):
                if len(tree.phrases) > MAX_PHRASES:
                    raise InputError(f"sentence {tree.id:.80} has over {MAX_PHRASES:,} phrases", "Flatten it", file)
            block, lines = Block.of(PairText(source, target, file, 0)), [passage.source.line for passage in some]
            piece = replace(engine.put("block", block, len(some)), place=place_of_lines(file, lines[0], lines[-1]))
            trees = engine.put("trees", some, sum(len(passage.records) for passage in some))
            saved.append((IngestedBlock(piece, *skipped_in(block, file, lines)), trees))
        if not saved:
            raise InputError("there is no sentence here", "Give two treebanks", file)
        return saved

    saved = engine.remember("treebanks", read)
    warn_of_skipped([each.empty for each, _ in saved], [each.too_long for each, _ in saved])
    passage_blocks, lines, records = [], 0, 0
    for (block, _, _), trees in saved:
        passage_blocks.append(PassageBlock(replace(block, first=lines), trees, trees.size, block.place, records))
        lines, records = lines + block.size, records + trees.size
    return passage_blocks


def _sides(passages: Sequence[Passage]) -> tuple[list[Tree], list[Tree]]:
    return [passage.source for passage in passages], [passage.target for passage in passages]


def _bare(words: tuple[str, ...]) -> Tree:
    return Tree("", 0, words, (), words, ())


def _runs(pairs: Iterable[tuple[Tree, Tree]]) -> Iterator[list[tuple[Tree, Tree]]]:
    run: list[tuple[Tree, Tree]] = []
    held: tuple[dict[int, int], dict[int, int]] = {}, {}
    for pair in pairs:
        grown = held[0] | {id(pair[0]): len(pair[0].words)}, held[1] | {id(pair[1]): len(pair[1].words)}
        shared = (id(pair[0]) in held[0]) + (id(pair[1]) in held[1])
        if run and (not shared or max(sum(side.values()) for side in grown) > MAX_TOKENS):
            yield run
            run, grown = [], ({id(pair[0]): len(pair[0].words)}, {id(pair[1]): len(pair[1].words)})
        run.append(pair)
        held = grown
    if run:
        yield run


def _passage(pairs: Sequence[tuple[Tree, Tree]]) -> Passage:
    wholes, spans = [], []
    for side in zip(*pairs, strict=True):
        trees = {id(tree): tree for tree in side}
        ends = dict(zip(trees, accumulate(len(tree.words) for tree in trees.values()), strict=True))
        wholes.append(joined(list(trees.values())))
        spans.append([(ends[id(tree)] - len(tree.words), ends[id(tree)]) for tree in side])
    return Passage(wholes[0], wholes[1], tuple(zip(*spans, strict=True)))
