"""Writing finished tables: as Moses' four files, or in parts that the workers write."""

import gzip
import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from phralign.engine.driver import Engine
from phralign.engine.output import write_parts
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.tables.moses.lines import GzipMembers

PHRASE_TABLE, REORDERING_TABLE = "phrase-table.gz", "reordering-table.gz"
LEXICAL_TABLES = "lex.f2e", "lex.e2f"


class Tables(NamedTuple):
    """The tables' text in the work folder. Each way of writing it gives the number of phrase pairs."""

    lexical: Sequence[Piece[tuple[bytes, bytes]]]
    members: Sequence[Piece[GzipMembers]]
    has_reordering: bool

    def write_files(self, engine: Engine, folder: Path) -> int:
        lines = 0
        with ExitStack() as stack:
            names = [*LEXICAL_TABLES, PHRASE_TABLE, REORDERING_TABLE][: 3 + self.has_reordering]
            direct, inverse, *files = (stack.enter_context((folder / name).open("wb")) for name in names)
            for texts in engine.store.load_all(self.lexical):
                direct.write(texts[0])
                inverse.write(texts[1])
            for members in engine.store.load_all(self.members):
                lines += members.lines
                for file, member in zip(files, (members.phrases, members.reordering), strict=False):
                    file.write(member)
            for file in files:
                if not file.tell():
                    file.write(gzip.compress(b"", mtime=0))
        return lines

    def write_parts(self, engine: Engine, pattern: str) -> int:
        """The phrase table's parts are the pattern's files, written last. Each other table has a folder beside them."""
        name = os.path.basename(pattern)
        folder = pattern.removesuffix(name)
        for side, table in enumerate(LEXICAL_TABLES):
            write_parts(engine, self.lexical, f"{folder}{table}/{name}", render=partial(_side, side))
        tables = [("reordering", f"{folder}reordering-table/{name}")] * self.has_reordering + [("phrases", pattern)]
        for field, files in tables:
            write_parts(engine, self.members, files, render=partial(_member, field), are_gzipped=True)
        return sum(engine.sum("sum lines", _lines, self.members))


def _side(side: int, piece: Piece[tuple[bytes, bytes]], context: Context) -> bytes:
    return context.load(piece)[side]


def _member(field: str, piece: Piece[GzipMembers], context: Context) -> Any:
    return getattr(context.load(piece), field) or gzip.compress(b"", mtime=0)


def _lines(piece: Piece[GzipMembers], context: Context) -> list[int]:
    return [context.load(piece).lines]
