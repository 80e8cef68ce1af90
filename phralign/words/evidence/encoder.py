"""A pretrained multilingual encoder: finding its files, and turning sentences into a vector for each subword."""

import json
import os
import threading
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from phralign.errors import InputError
from phralign.kernels.compiled import Floats, Longs

FILES = CONFIG, TOKENIZER, WEIGHTS = "config.json", "tokenizer.json", "model.safetensors"
MOST_SUBWORDS = 16
"""Of one word."""
_LIBRARIES = "huggingface_hub", "onnx", "onnxruntime", "safetensors", "tokenizers"
_GPU = "CUDAExecutionProvider"
_BATCH_TOKENS = 256
_GPU_BATCH_TOKENS = 16_384
_EXAMPLE = "Give a BERT or XLM-RoBERTa model, such as google-bert/bert-base-multilingual-cased"
_LOADING = threading.Lock()


class Subwords(NamedTuple):
    """One sentence."""

    vectors: Floats
    """(subwords, width), each of length 1."""
    firsts: Longs
    """Each word's first subword."""


def open_encoder(name: str, may_download: bool) -> "Encoder":
    """`name` is a folder or a Hugging Face name. A process keeps the last encoder, and its threads share it."""
    if not all(map(find_spec, _LIBRARIES)):
        raise InputError("an encoder needs more libraries", "In phralign's folder run pip install '.[encoder]'")
    with _LOADING:
        files = tuple(_find(name, file, may_download) for file in FILES)
        return _load(name, files, tuple(os.stat(file).st_mtime_ns for file in files))


def _find(name: str, file: str, may_download: bool) -> str:
    if os.path.isdir(name):
        if not os.path.isfile(path := os.path.join(name, file)):
            raise InputError(f"this encoder has no {file}", f"Give a folder with {', '.join(FILES)}", name)
        return path
    hub = import_module("huggingface_hub")
    fix = "Give --encoder a folder or a Hugging Face name" + ("" if may_download else ", which align then downloads")
    failure = InputError("the encoder is not on this machine", fix, name)
    for is_local in (True, False)[: 1 + may_download]:
        try:
            return str(hub.hf_hub_download(name, file, local_files_only=is_local))
        except hub.errors.HFValidationError:
            break
        except Exception as error:  # The hub's errors, and those of its HTTP client, have no common base.
            if not is_local:
                failure = InputError(f"{file} cannot be downloaded ({type(error).__name__})", fix, name)
    raise failure


@lru_cache(maxsize=1)
def _load(name: str, files: tuple[str, ...], versions: tuple[int, ...]) -> "Encoder":
    try:
        return Encoder(files[0], files[1], files[2])
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(f"this encoder cannot be read: {error!s:.200}", _EXAMPLE, name) from None


class Encoder:
    """Runs two thirds of the layers, where words are most alike across languages (Jalili Sabet et al. 2020)."""

    def __init__(self, config_file: str, tokenizer_file: str, weights_file: str, quantize: bool = True) -> None:
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # Else the import alone may report to its makers.
        config, runtime = json.loads(Path(config_file).read_bytes()), import_module("onnxruntime")
        kind = config["model_type"], config.get("hidden_act", "gelu"), config.get("position_embedding_type", "absolute")
        if kind[0] not in ("bert", "xlm-roberta") or kind[1:] != ("gelu", "absolute"):
            raise ValueError(f"it is {kind[0]}, with {kind[1]} and {kind[2]} positions")
        tokenizer = import_module("tokenizers").Tokenizer.from_file(tokenizer_file)
        tokenizer.truncation = tokenizer.padding = None
        self._tokenizer = tokenizer.compile()
        self._opening, self._closing = self._tokenizer.encode("").ids
        self._unknown = self._tokenizer.token_to_id("[UNK]" if kind[0] == "bert" else "<unk>") or 0
        self.checksum = 0
        """Of the weights that are used."""
        with import_module("safetensors").safe_open(weights_file, "numpy") as stored:
            names = {_plain_name(name): name for name in stored.keys()}  # noqa: SIM118

            def weight(name: str) -> Floats:
                array = np.ascontiguousarray(stored.get_tensor(names[name]), np.float32)
                self.checksum = zlib.crc32(array.data, self.checksum)
                return array

            self._words = weight("embeddings.word_embeddings.weight")
            first = 0 if kind[0] == "bert" else config.get("pad_token_id", 1) + 1
            positions = weight("embeddings.position_embeddings.weight")[first:]
            self._positions = positions + weight("embeddings.token_type_embeddings.weight")[0]
            on_gpu, layers = _GPU in runtime.get_available_providers(), -(-2 * config["num_hidden_layers"] // 3)
            build = import_module("phralign.words.evidence.transformer").build_graph
            graph = build(weight, config, layers, quantize and not on_gpu)
        options = runtime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 3  # A worker is one thread.
        self._session: Any = runtime.InferenceSession(graph, options, [_GPU] * on_gpu + ["CPUExecutionProvider"])
        self._batch_tokens = _GPU_BATCH_TOKENS if on_gpu else _BATCH_TOKENS

    def encode(self, sentences: Sequence[Sequence[str]]) -> list[Subwords]:
        """Each sentence is a list of at least one word. One that occurs twice is encoded once."""
        pieces = {word: self._pieces(word) for word in {word for sentence in sentences for word in sentence}}
        found: dict[tuple[str, ...], Subwords] = {}
        by_length = defaultdict[int, list[tuple[list[int], slice, Floats]]](list)
        for sentence in dict.fromkeys(map(tuple, sentences)):
            ids = [piece for word in sentence for piece in pieces[word]]
            vectors = np.empty((len(ids), self._words.shape[1]), np.float32)
            found[sentence] = Subwords(vectors, np.cumsum([0, *(len(pieces[word]) for word in sentence[:-1])]))
            for read, kept in windows(len(ids), len(self._positions) - 2):
                window = [self._opening, *ids[read], self._closing]
                within = slice(kept.start - read.start + 1, kept.stop - read.start + 1)
                by_length[len(window)].append((window, within, vectors[kept]))
        for length, waiting in by_length.items():
            size = max(self._batch_tokens // length, 1)
            for batch in (waiting[k : k + size] for k in range(0, len(waiting), size)):
                summed = self._words[np.array([window for window, _, _ in batch])] + self._positions[:length]
                for states, (_, within, out) in zip(self._session.run(None, {"summed": summed})[0], batch, strict=True):
                    out[:] = states[within] / np.linalg.norm(states[within], axis=1, keepdims=True)
        return [found[tuple(sentence)] for sentence in sentences]

    def _pieces(self, word: str) -> list[int]:
        ids = self._tokenizer.encode(word, add_special_tokens=False, encode_special_tokens=True).ids
        return list(ids[:MOST_SUBWORDS]) or [self._unknown]


def windows(length: int, longest: int) -> Iterator[tuple[slice, slice]]:
    """Overlapping ranges to read, each with the part to keep. The kept parts tile the sentence."""
    done, margin = 0, longest // 4
    while done < length:
        start = max(min(done - margin, length - longest), 0)
        end = length if start + longest >= length else start + longest - margin
        yield slice(start, start + longest), slice(done, end)
        done = end


def _plain_name(name: str) -> str:
    """Checkpoints differ in their prefix, and in what they call a layer norm's weights."""
    return name.removeprefix("bert.").removeprefix("roberta.").replace(".gamma", ".weight").replace(".beta", ".bias")
