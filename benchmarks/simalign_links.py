"""Runs SimAlign on one thread: simalign_links.py ENCODER CORPUS FOLDER. Writes a file of links for each method.

It needs an environment of its own, with `simalign` and `transformers<5`.
"""

import sys
from pathlib import Path

import torch
from simalign import SentenceAligner

encoder, corpus, folder = sys.argv[1:4]
torch.set_num_threads(1)
aligner = SentenceAligner(model=encoder, token_type="bpe", matching_methods="ai")
with open(corpus, encoding="utf-8") as lines:
    found = [aligner.get_word_aligns(*(side.split() for side in line.split(" ||| "))) for line in lines]
for method in ("inter", "itermax"):
    Path(folder, method).write_text("".join(" ".join(f"{i}-{j}" for i, j in pair[method]) + "\n" for pair in found))
