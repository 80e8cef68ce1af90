"""Numbers with six significant digits, as C's `%g` writes them, for kernels.

A rounded number is one integer below 2**30: its decimal exponent, then its six digits. Such integers order as the
numbers do, and reach far below what a float32 can hold, as a product of many word probabilities must.
"""

import math

import numpy as np

from phralign.kernels.compiled import Bytes, inline

_BIAS = 300
_POWERS = np.array([float(f"1e{exponent}") for exponent in range(-_BIAS, _BIAS + 6)])
_DIGIT_BITS = 20
_LOG10_OF_2 = math.log10(2)
_THOUSAND = np.uint32(1000)
_TRIPLES = np.array([list(b"%03d" % number) for number in range(1000)], np.uint8)
_SIGNIFICANT = np.array([len(f"{number:03d}".rstrip("0")) for number in range(1000)], np.int8)
_ZERO, _POINT, _EXPONENT, _MINUS, _PLUS = b"0.e-+"


@inline
def rounded(number: float) -> int:
    """`number` is positive. Anything under 1e-300 becomes that."""
    number = max(number, _POWERS[0])
    binary_exponent = (np.float64(number).view(np.int64) >> 52) - 1023
    at = int(_BIAS + binary_exponent * _LOG10_OF_2)
    at += number >= _POWERS[at + 1]
    # Positive powers of ten are exact, so a number that lies halfway stays there and rounds to even.
    scaled = number * _POWERS[2 * _BIAS + 5 - at] if at <= _BIAS + 5 else number / _POWERS[at - 5]
    digits = np.int64(np.rint(scaled))
    return int((at + 1) << _DIGIT_BITS | 100_000 if digits == 1_000_000 else at << _DIGIT_BITS | digits)


@inline
def write_rounded(number: int, out: Bytes, size: int) -> int:
    """Append the number to `out[:size]`, and give its new size. Up to 12 bytes are written."""
    exponent, digits = (number >> _DIGIT_BITS) - _BIAS, np.uint32(number & (1 << _DIGIT_BITS) - 1)
    plain = -4 <= exponent < 6
    whole = exponent + 1 if plain else 1
    point = size + max(whole, 1)
    for k in range(5):
        out[np.uint64(size + k)] = _ZERO
    first = size + (1 - whole if whole < 1 else 0)
    high, low = digits // _THOUSAND, digits % _THOUSAND
    for k in range(6):
        out[np.uint64(first + k + (first + k >= point))] = _TRIPLES[high, k] if k < 3 else _TRIPLES[low, k - 3]
    out[np.uint64(point)] = _POINT
    end = first + (3 + _SIGNIFICANT[low] if low else _SIGNIFICANT[high])
    size = end + 1 if end > point else point
    if plain:
        return size
    out[size], out[size + 1] = _EXPONENT, _MINUS if exponent < 0 else _PLUS
    size += 2
    for k in range(abs(exponent) < 100, 3):
        out[size] = _TRIPLES[abs(exponent), k]
        size += 1
    return size
