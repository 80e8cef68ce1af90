import subprocess
import sys
import zlib

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.io.packed import DamagedError, UnknownClassError, pack, unpack

plain = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats(allow_nan=False) | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=3).map(tuple) | st.dictionaries(st.text("ab"), inner, max_size=3),
    max_leaves=8,
)
CHECKPOINT = Checkpoint("a", (Piece("a/0", 3, "here"),), True, -1.5)


@given(plain)
def test_plain_values_come_back(value):
    assert unpack(pack(value)) == value


@pytest.mark.parametrize("array", [np.arange(6, dtype=np.int32).reshape(2, 3).T, np.empty((0, 4)), np.array(True)])
def test_arrays_come_back_read_only(array):
    found = unpack(pack(array))
    assert (found.dtype, found.shape, found.tolist()) == (array.dtype, array.shape, array.tolist())
    assert not found.flags.writeable


def test_any_changed_or_missing_byte_is_noticed():
    data = pack(CHECKPOINT)
    assert unpack(data) == CHECKPOINT
    for k in range(len(data)):
        for damaged in (data[:k], data[:k] + bytes([data[k] ^ 1]) + data[k + 1 :]):
            with pytest.raises(DamagedError):
                unpack(damaged)


@pytest.mark.parametrize("value", [object(), {1}, np.array([None])])
def test_other_objects_are_refused(value):
    with pytest.raises(TypeError, match="not storable"):
        pack(value)


def test_a_process_that_never_imported_a_class_can_read_it():
    code = "import sys; from phralign.io.packed import unpack; print(unpack(sys.stdin.buffer.read()).name)"
    assert subprocess.check_output([sys.executable, "-c", code], input=pack(Piece("found"))).strip() == b"found"


@pytest.mark.parametrize("name", ["this:s", "os:system", "phralign.__main__:main", "phralign.errors:RunError"])
def test_a_file_cannot_name_any_other_code(name):
    body = msgpack.packb({"\0type": name})
    with pytest.raises(UnknownClassError, match=name):
        unpack(body + zlib.crc32(body).to_bytes(4, "big"))
    assert not {"this", "phralign.__main__"} & set(sys.modules)
