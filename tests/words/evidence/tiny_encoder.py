"""A small BERT with random weights. It knows the toy languages, as a syllable shares its translation's vector."""

import json

import numpy as np
from safetensors.numpy import save_file

from tests.toy_language import SYLLABLES

WIDTH, HEADS, LAYERS, POSITIONS = 32, 4, 3, 40


def write_encoder(folder, seed=0, is_fluent=True, kind="bert"):
    """Gives the weights, by their plain names."""
    chance = np.random.default_rng(seed)
    sides = [
        [mark + piece for mark in ("", "##") for piece in SYLLABLES[side].split()] for side in ("source", "target")
    ]
    pieces = ["[UNK]", "[CLS]", "[SEP]", ".", *sides[0], *sides[1]]
    words = chance.normal(size=(len(pieces), WIDTH))
    if is_fluent:
        words[24:] = words[4:24]
    weights = {
        "embeddings.word_embeddings.weight": words,
        "embeddings.position_embeddings.weight": chance.normal(0, 0.1, (POSITIONS, WIDTH)),
        "embeddings.token_type_embeddings.weight": chance.normal(0, 0.1, (2, WIDTH)),
    }
    shapes = {f"attention.self.{part}": (WIDTH, WIDTH) for part in ("query", "key", "value")}
    shapes |= {"attention.output.dense": (WIDTH, WIDTH), "intermediate.dense": (64, WIDTH), "output.dense": (WIDTH, 64)}
    norms = ["embeddings"]
    for layer in (f"encoder.layer.{k}" for k in range(LAYERS)):
        norms += [f"{layer}.attention.output", f"{layer}.output"]
        for name, shape in shapes.items():
            weights[f"{layer}.{name}.weight"] = chance.normal(0, 0.12, shape)
            weights[f"{layer}.{name}.bias"] = chance.normal(0, 0.1, shape[0])
    for name in norms:
        weights[f"{name}.LayerNorm.weight"] = chance.normal(1, 0.1, WIDTH)
        weights[f"{name}.LayerNorm.bias"] = chance.normal(0, 0.1, WIDTH)
    prefix, scale = ("bert.", "Norm.gamma") if kind == "bert" else ("roberta.", "Norm.weight")
    folder.mkdir(exist_ok=True)
    stored = {prefix + name.replace("Norm.weight", scale): array.astype(np.float32) for name, array in weights.items()}
    save_file(stored, folder / "model.safetensors")
    config = {"model_type": kind, "hidden_size": WIDTH, "num_attention_heads": HEADS, "num_hidden_layers": LAYERS}
    (folder / "config.json").write_text(json.dumps(config))
    model = {
        "type": "WordPiece",
        "unk_token": "[UNK]",
        "continuing_subword_prefix": "##",
        "max_input_chars_per_word": 99,
    }
    tokenizer = {
        "version": "1.0",
        "added_tokens": [],
        "truncation": {"max_length": 4, "strategy": "LongestFirst", "stride": 0, "direction": "Right"},
        "pre_tokenizer": {"type": "BertPreTokenizer"},
        "post_processor": {"type": "BertProcessing", "cls": ["[CLS]", 1], "sep": ["[SEP]", 2]},
        "model": {**model, "vocab": {piece: k for k, piece in enumerate(pieces)}},
    }
    (folder / "tokenizer.json").write_text(json.dumps(tokenizer))
    return weights
