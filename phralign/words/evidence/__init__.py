"""Evidence from outside the corpus: a pretrained encoder, and gold links."""
