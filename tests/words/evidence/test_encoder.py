import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erf, softmax

from phralign import InputError
from phralign.words.evidence import encoder as module
from phralign.words.evidence.encoder import FILES, Encoder, open_encoder, windows
from tests.words.evidence.tiny_encoder import HEADS, WIDTH, write_encoder


def slow_vectors(weights, ids, first_position):
    def dense(x, name):
        return x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def norm(x, name):
        x = (x - x.mean(1, keepdims=True)) / x.std(1, keepdims=True)
        return x * weights[f"{name}.LayerNorm.weight"] + weights[f"{name}.LayerNorm.bias"]

    word, position, kind = (weights[f"embeddings.{x}_embeddings.weight"] for x in ("word", "position", "token_type"))
    x = norm(word[ids] + position[first_position:][: len(ids)] + kind[0], "embeddings")
    for layer in ("encoder.layer.0", "encoder.layer.1"):
        parts = [np.split(dense(x, f"{layer}.attention.self.{part}"), HEADS, 1) for part in ("query", "key", "value")]
        mixed = np.hstack([softmax(q @ k.T / np.sqrt(WIDTH / HEADS), 1) @ v for q, k, v in zip(*parts, strict=True)])
        x = norm(x + dense(mixed, f"{layer}.attention.output.dense"), f"{layer}.attention.output")
        inner = dense(x, f"{layer}.intermediate.dense")
        x = norm(x + dense(inner * (1 + erf(inner / np.sqrt(2))) / 2, f"{layer}.output.dense"), f"{layer}.output")
    return (x / np.linalg.norm(x, axis=1, keepdims=True))[1:-1]


@pytest.mark.parametrize(("kind", "first_position"), [("bert", 0), ("xlm-roberta", 2)])
@pytest.mark.parametrize(("quantize", "error"), [(False, 1e-5), (True, 0.02)])
def test_the_vectors_are_those_of_a_plain_transformer(kind, first_position, quantize, error, tmp_path):
    weights = write_encoder(tmp_path, kind=kind)
    [found] = Encoder(*(str(tmp_path / file) for file in FILES), quantize).encode([["bade", "?", "fi", "."]])
    assert found.firsts.tolist() == [0, 2, 3, 4]
    assert found.vectors == pytest.approx(slow_vectors(weights, [1, 4, 15, 0, 6, 3, 2], first_position), abs=error)
    assert os.environ["ORT_DISABLE_TELEMETRY"] == "1"


def test_a_sentence_does_not_depend_on_its_batch(tmp_path):
    write_encoder(tmp_path)
    encoder, sentences = (
        open_encoder(str(tmp_path), False),
        [["ba", "de"], ["fi", "go"], ["hu"], ["ba", "de"], ["\xa0"]],
    )
    for sentence, found in zip(sentences, encoder.encode(sentences), strict=True):
        assert len(found.vectors) == len(sentence)
        assert np.array_equal(found.vectors, encoder.encode([sentence])[0].vectors)


@given(st.integers(1, 300), st.integers(1, 60))
def test_windows_keep_each_subword_once(length, longest):
    kept = []
    for read, own in windows(length, longest):
        assert 0 <= read.start <= own.start < own.stop <= read.stop <= read.start + longest
        kept += range(length)[own]
    assert kept == list(range(length))


def test_a_long_sentence_is_read_in_windows(tmp_path):
    write_encoder(tmp_path)
    encoder, words = open_encoder(str(tmp_path), False), ["ba", "de", "fi", "go", "hu", "ka", "le"] * 15
    whole, head, tail = (found.vectors for found in encoder.encode([words, words[:38], words[-38:]]))
    assert np.array_equal(whole[:20], head[:20])
    assert np.array_equal(whole[-5:], tail[-5:])


@pytest.mark.parametrize("file", FILES)
def test_a_damaged_or_missing_file_is_refused(file, tmp_path):
    write_encoder(tmp_path)
    (tmp_path / file).write_text("{")
    with pytest.raises(InputError, match="cannot be read"):
        open_encoder(str(tmp_path), False)
    (tmp_path / file).unlink()
    with pytest.raises(InputError, match=f"has no {file}"):
        open_encoder(str(tmp_path), False)


def test_another_architecture_is_refused(tmp_path):
    write_encoder(tmp_path, kind="gpt2")
    with pytest.raises(InputError, match="it is gpt2"):
        open_encoder(str(tmp_path), False)


@pytest.mark.parametrize(("may_download", "expected"), [(False, [True]), (True, [True, False])])
def test_only_a_named_encoder_is_downloaded(may_download, expected, monkeypatch):
    asked = []

    def download(name, file, local_files_only):
        asked.append(local_files_only)
        raise OSError

    monkeypatch.setattr("huggingface_hub.hf_hub_download", download)
    with pytest.raises(InputError, match="cannot be downloaded" if may_download else "not on this machine"):
        open_encoder("someone/model", may_download)
    assert asked == expected


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setattr(module, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[encoder\]"):
        open_encoder("anything", False)
