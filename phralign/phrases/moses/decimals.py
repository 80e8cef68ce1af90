"""Numbers with six significant digits, as C's `%g` writes them, for kernels.

A rounded number is one integer below 2**30: its decimal exponent, then its six digits. Such integers order as the
numbers do, and reach far below what a float32 can hold, as a product of many word probabilities must.
"""

import numpy as np

from phralign.compiled import Bytes, inline

_BIAS = 300
_POWERS = np.array([float(f"1e{exponent}") for exponent in range(-_BIAS, _BIAS + 6)])
_DIGIT_BITS = 20
_ZERO, _POINT, _EXPONENT, _MINUS, _PLUS = b"0.e-+"


@inline
def rounded(number: float) -> int:
    """`number` is positive. Anything under 1e-300 becomes that."""
    number, at = max(number, _POWERS[0]), np.int64(_BIAS)
    while number < _POWERS[at]:
        at -= 1
    while number >= _POWERS[at + 1]:
        at += 1
    # Positive powers of ten are exact, so a number that lies halfway stays there and rounds to even.
    scaled = number * _POWERS[2 * _BIAS + 5 - at] if at <= _BIAS + 5 else number / _POWERS[at - 5]
    digits = np.int64(np.rint(scaled))
    return int((at + 1) << _DIGIT_BITS | 100_000 if digits == 1_000_000 else at << _DIGIT_BITS | digits)


@inline
def write_rounded(number: int, out: Bytes, size: int) -> int:
    """Append at most 12 bytes to `out[:size]`, and give its new size."""
    exponent, digits, count = (number >> _DIGIT_BITS) - _BIAS, number & (1 << _DIGIT_BITS) - 1, 6
    plain = -4 <= exponent < 6
    whole = exponent + 1 if plain else 1
    while count > whole and digits % 10 == 0:
        digits, count = digits // 10, count - 1
    if whole < 1:
        whole, count = 1, count - exponent  # The zeros on both sides of the point are written as digits.
    out[size + whole] = _POINT
    for k in range(count - 1, -1, -1):
        out[size + k + (k >= whole)] = _ZERO + digits % 10
        digits //= 10
    size += count + (count > whole)
    if plain:
        return size
    out[size], out[size + 1] = _EXPONENT, _MINUS if exponent < 0 else _PLUS
    exponent, count = abs(exponent), 2 + (abs(exponent) > 99)
    for k in range(count + 1, 1, -1):
        out[size + k] = _ZERO + exponent % 10
        exponent //= 10
    return size + count + 2
