"""Each kind of evidence for a bead, as a number that the bead's log weight has a multiple of."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Doubles, Floats, Longs
from phralign.sentences.form import FormCounts, runs_of
from phralign.sentences.lattice import SHAPES
from phralign.sentences.lexical import Wording, diagonal_scores
from phralign.sentences.spelling import spelling_scores
from phralign.sentences.splitting import SplitTexts
from phralign.sentences.terms import as_tokens
from phralign.words.pairs import Tokens

Evidence = Mapping[str, Doubles | Floats]
"""By the name of its weight."""

_EDGE = 4
"""So many terms at each end of a bead are also compared on their own."""


class Outline(NamedTuple):
    """A document pair apart from the word models: for the source and the target, the arrays of `SplitTexts`."""

    lengths: tuple[Longs, Longs]
    classes: tuple[Longs, Longs]
    letters: tuple[Longs, Longs]
    brackets: tuple[Longs, Longs]
    terms: tuple[Longs, Longs]
    """How many each sentence has."""
    spellings: tuple[Tokens, Tokens]

    @staticmethod
    def of(sides: tuple[SplitTexts, SplitTexts], d: int) -> "Outline":
        """Of a block's document d."""
        columns = []
        for side in sides:
            own = side.document(d)
            terms = np.diff(side.starts[own.start : own.stop + 1])
            spellings = as_tokens(side.spellings, side.spelling_starts).cut(own.start, own.stop)
            columns.append(
                (side.lengths[own], side.classes[own], side.letters[own], side.brackets[own], terms, spellings)
            )
        return Outline._make(zip(*columns, strict=True))

    def runs(self, ratio: float, in_terms: bool = False) -> tuple[Floats, Floats]:
        """`runs_of` both sides, if `ratio` target characters translate a source character. The mean root is 1."""
        sizes = self.terms if in_terms else self.lengths
        source, target = (size * (length.sum() / size.sum()) for size, length in zip(sizes, self.lengths, strict=True))
        unit = np.sqrt(source).mean() ** 2
        return runs_of(source / unit), runs_of(target / (unit * ratio))


class FormEvidence:
    """What one document pair's beads look like, apart from their words."""

    def __init__(self, outline: Outline, counts: FormCounts, ratio: float) -> None:
        self._outline, self._counts = outline, counts
        self._runs = outline.runs(ratio), outline.runs(ratio, in_terms=True)
        boundaries = (
            np.column_stack([counts.inside_scores(side)[outline.classes[side]], outline.brackets[side]])
            for side in (0, 1)
        )
        self._sums = [np.vstack([np.zeros(4), side.cumsum(0)]).T.astype(np.float32) for side in boundaries]

    def of_lone(self, side: int) -> Evidence:
        """That a sentence has no partner, like many captions and page numbers. A last entry is for the end nodes."""
        lengths = self._outline.lengths[side]
        return {
            "shape": np.full(len(lengths) + 1, self._counts.shape_scores()[side]),
            "lone_length": np.append(np.log(self._runs[0][side][0, 1, :-1]), 0),
            "lone_signs": np.append(1 - self._outline.letters[side] / lengths, 0),
        }

    def of_paired(self, i: Longs, j: Longs, shapes: Longs) -> Evidence:
        """For the beads that begin at the nodes (i, j). The three arrays broadcast, and no shape has an empty side."""
        a, b, spread, classes = SHAPES[shapes, 0], SHAPES[shapes, 1], self._counts.spread, self._outline.classes
        # A hyperbola is a parabola near 0, like the normal distribution's logarithm, and has Laplace's tails.
        characters, terms = (np.hypot(1, (s[0][a, i] - t[0][b, j]) / spread) for s, t in self._runs)
        source, target = self._runs[0]
        lasts = np.minimum(i + a - 1, len(classes[0])), np.minimum(j + b - 1, len(classes[1]))
        closing, opening, paragraph, brackets = (
            ours[lasts[0]] - ours[i] + theirs[lasts[1]] - theirs[j] for ours, theirs in zip(*self._sums, strict=True)
        )
        agreement = self._counts.end_scores()
        starts = [agreement[classes[0][i - 1, k], classes[1][j - 1, k]] * (i * j > 0) for k in range(3)]
        return {
            "paired": np.ones(1),
            "shape": self._counts.shape_scores()[shapes],
            "merged": a + b - 2.0,
            "characters": characters,
            "terms": terms,
            "surprise": source[1][a, i] + target[1][b, j] - np.log(2 * spread),
            "inside": closing + opening,
            "brackets": brackets,
            "end": starts[0] + starts[1],
            "paragraph": paragraph + starts[2],
        }


def word_evidence(outline: Outline, wording: Wording, beads: Longs, model1: Floats) -> Evidence:
    """For beads with two sides, whose `model1_scores` are known."""
    ordered = diagonal_scores(wording, beads)
    return {
        "model1": model1,
        "diagonal": np.where(np.isnan(ordered), model1, ordered),
        "edges": diagonal_scores(wording, beads, _EDGE) + diagonal_scores(wording, beads, -_EDGE),
        "spelling": spelling_scores(*outline.spellings, beads),
    }
