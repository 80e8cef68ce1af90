import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.kernels.compiled import kernel
from phralign.tables.moses.decimals import rounded, write_rounded


@kernel
def _write(number, out):
    return rounded(number), write_rounded(rounded(number), out, np.int64(1))


def written(number):
    out = np.full(14, ord("#"), np.uint8)
    _, size = _write(float(number), out)
    assert out[0] == out[-1] == ord("#")
    return out[1:size].tobytes().decode()


@pytest.mark.parametrize(
    "number", [1, 0.5, 2 / 3, 2**-10, 0.9999996, 1e-4, 9.999996e-5, 1e-5, 100, 120, 999999, 10**6, 1234565, 1e-100]
)
def test_edges_are_written_as_by_printf(number):
    assert written(number) == f"{number:g}"


def test_numbers_of_every_size_are_written_as_by_printf():
    numbers = [*10 ** np.random.default_rng(0).uniform(-299, 15, 5000), *(10.0**k for k in range(-299, 15))]
    numbers += [*range(1, 3000), *(k / 1000 for k in range(1, 3000))]
    assert [written(number) for number in numbers] == [f"{number:g}" for number in numbers]


def test_what_underflows_stays_positive():
    assert written(0.0) == "1e-300"


@given(st.lists(st.floats(0, 1e12), min_size=2))
def test_rounded_numbers_keep_their_order(numbers):
    codes = [_write(number, np.empty(14, np.uint8))[0] for number in sorted(numbers)]
    assert codes == sorted(codes)
    assert codes[-1] < 2**30
