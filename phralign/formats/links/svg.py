"""One alignment as an SVG picture that needs no script, since notebooks may run none."""

import unicodedata
from collections.abc import Sequence
from html import escape
from itertools import accumulate

_GAP, _TOP, _BOTTOM, _HEIGHT = 14, 26, 84, 110
_LETTER_WIDTH = 8.5


def draw_links(source: Sequence[str], target: Sequence[str], links: Sequence[tuple[int, int, float]]) -> str:
    """`links` are (source position, target position, score)."""
    widths = [[_width(word) + _GAP for word in words] for words in (source, target)]
    width = max(map(sum, widths))
    centres = []
    for words, row in zip((source, target), widths, strict=True):
        places = [(width - sum(row)) / 2 + end - own / 2 for end, own in zip(accumulate(row), row, strict=True)]
        centres.append([width - x for x in places] if _is_right_to_left(words) else places)
    shapes = []
    for i, j, score in links:
        a, b, middle = centres[0][i], centres[1][j], (_TOP + _BOTTOM) // 2
        shapes.append(
            f'<path d="M{a:g} {_TOP}C{a:g} {middle} {b:g} {middle} {b:g} {_BOTTOM}" fill="none" stroke="#3d7fe0" '
            f'stroke-width="2" opacity="{0.12 + 0.88 * score**2:.2f}"><title>{i}-{j}: {score:.2f}</title></path>'
        )
    for words, places, y in zip((source, target), centres, (_TOP - 8, _BOTTOM + 18), strict=True):
        texts = (f'<text x="{x:g}" y="{y}">{escape(word)}</text>' for word, x in zip(words, places, strict=True))
        shapes += [f'<g direction="{"rtl" if _is_right_to_left(words) else "ltr"}">', *texts, "</g>"]
    style = 'font-family="sans-serif" font-size="15" text-anchor="middle" fill="currentColor"'
    picture = f'<svg width="{width:g}" height="{_HEIGHT}" style="max-width:none" {style}>{"".join(shapes)}</svg>'
    return f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">{picture}</div>'


def _width(word: str) -> float:
    letters = (letter for letter in word if not unicodedata.combining(letter))
    return _LETTER_WIDTH * sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in letters)


def _is_right_to_left(words: Sequence[str]) -> bool:
    classes = [unicodedata.bidirectional(letter) for word in words for letter in word]
    return classes.count("R") + classes.count("AL") > classes.count("L")
