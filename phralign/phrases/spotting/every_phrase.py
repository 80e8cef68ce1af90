"""A spotter as a phrase aligner: one search for every source phrase of each sentence pair."""

from phralign.corpus.block import MAX_TOKENS, Block
from phralign.formats.results import PhrasePair
from phralign.phrases.spotting.search import LONGEST, every_search
from phralign.phrases.spotting.spotters import answers_to, check_model
from phralign.words.trained import WordModel


def find_every_phrase(name: str, block: Block, model: WordModel, max_length: int) -> list[list[PhrasePair]]:
    """For each pair, the best translation of each source phrase that has one, ordered by source span."""
    check_model(name, model)
    searches = every_search(block.source.lengths * ~block.is_too_long, min(max_length, MAX_TOKENS))
    sources, targets = block.source.tolist(), block.target.tolist()
    pair, firsts, lasts = searches[:, :LONGEST].T.tolist()
    results: list[list[PhrasePair]] = [[] for _ in sources]
    for search, start, end, score in answers_to(name, model, block, searches, 1):
        k, first, last = pair[search], firsts[search], lasts[search]
        texts = " ".join(sources[k][first:last]), " ".join(targets[k][start:end])
        results[k].append(PhrasePair((first, last), (start, end), *texts, score))
    return results
