"""Finding similar texts across languages: bags of terms, a glossary and an inverted index."""
