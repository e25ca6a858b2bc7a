"""Residue embeddings from ESM-2 (Lin et al., Science 379, 1123), computed with NumPy."""

import json
from functools import cache

import numpy as np
from huggingface_hub import hf_hub_download
from safetensors.numpy import load_file

MODEL, LAYERS = "facebook/esm2_t12_35M_UR50D", 11
TOKENS = "^   LAGVSERTIDPKQNFYMHWCXBUZO"
START, END = 0, 2
UNMASKED = 0.88  # the model scales its input by the share that training left in place


@cache
def _model():
    with open(hf_hub_download(MODEL, "config.json")) as file:
        heads = json.load(file)["num_attention_heads"]
    return load_file(hf_hub_download(MODEL, "model.safetensors")), heads


def _linear(rows, name):
    weights = _model()[0]
    return rows @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]


def _normed(rows, name):
    weights, rows = _model()[0], rows - rows.mean(axis=1, keepdims=True)
    rows /= np.sqrt(rows.var(axis=1, keepdims=True) + 1e-5)
    return rows * weights[f"{name}.weight"] + weights[f"{name}.bias"]


def _rotated(vectors):
    """Each pair of a vector's halves turns at its own rate along the sequence."""
    _, length, size = vectors.shape
    angles = np.outer(np.arange(length), 1e4 ** (-np.arange(0, size, 2) / size)).astype(np.float32)
    (x, y), cosine, sine = np.split(vectors, 2, axis=2), np.cos(angles), np.sin(angles)
    return np.concatenate([x * cosine - y * sine, y * cosine + x * sine], axis=2)


def _attended(rows, name):
    queries, keys, values = (
        _linear(rows, f"{name}.self.{role}").reshape(len(rows), _model()[1], -1).swapaxes(0, 1)
        for role in ("query", "key", "value")
    )
    scores = _rotated(queries * queries.shape[2] ** -0.5) @ _rotated(keys).swapaxes(1, 2)
    scores = np.exp(scores - scores.max(axis=2, keepdims=True))
    mixed = scores @ values / scores.sum(axis=2, keepdims=True)
    return _linear(mixed.swapaxes(0, 1).reshape(rows.shape), f"{name}.output.dense")


def embedded(sequence):
    tokens = [START, *(TOKENS.index(own if own in TOKENS else "X") for own in sequence), END]
    rows = _model()[0]["esm.embeddings.word_embeddings.weight"][tokens] * UNMASKED
    for name in (f"esm.encoder.layer.{layer}" for layer in range(LAYERS)):
        rows += _attended(_normed(rows, f"{name}.attention.LayerNorm"), f"{name}.attention")
        wide = _linear(_normed(rows, f"{name}.LayerNorm"), f"{name}.intermediate.dense")
        wide *= (1 + np.tanh(0.7978845608 * wide * (1 + 0.044715 * wide * wide))) / 2  # GELU
        rows += _linear(wide, f"{name}.output.dense")
    return rows[1:-1].astype(np.float16)
