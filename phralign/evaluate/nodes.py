"""Scores of links between the phrases of two treebanks, as Samuelsson and Volk (2007) give them."""

import os

from phralign.errors import InputError
from phralign.evaluate.scores import Scores, Scoring, harmonic, share
from phralign.formats.bitext.corpus import corpus_files
from phralign.formats.results import read_results
from phralign.formats.trees.treealigner import SENTENCE_LINK, read_node_links, read_treebank_names
from phralign.formats.trees.treebanks import is_xml, read_trees
from phralign.io.locations import shown
from phralign.options import Location


def score_nodes(gold: Location, output: Location, scoring: Scoring) -> Scores:
    """Links from phrase to phrase, good or fuzzy. F0.5 has the paper's form, 1.5 P R / (0.5 P + R).

    The output is TreeAligner XML or JSON Lines. Without `scoring.corpus`, the treebanks are those that the gold names.
    """
    encoding = scoring.reading.encoding
    banks = _beside(gold, encoding) if scoring.corpus is None else corpus_files(scoring.corpus) or []
    if len(banks) != 2:
        raise InputError("node links are scored over two treebanks", "Give the source's and the target's as --corpus")
    sources, targets = ({p.id for tree in read_trees(bank, encoding) for p in tree.constituents()} for bank in banks)

    def phrase_links(location: Location) -> set[tuple[str | None, str | None]]:
        links: list[tuple[str | None, str | None]]
        if is_xml(location):
            links = [link[:2] for link in read_node_links(location, encoding, banks[0]) if link.type != SENTENCE_LINK]
        else:
            results = read_results(location, encoding)
            links = [(pair.source_node, pair.target_node) for _, result in results for pair in result.pairs]
        return {(source, target) for source, target in links if source in sources and target in targets}

    truth, found = phrase_links(gold), phrase_links(output)
    if not truth:
        cause = f"no link joins a phrase of {shown(banks[0])} to one of {shown(banks[1])}"
        raise InputError(cause, "Give the gold's own treebanks as --corpus, the source first", shown(gold))
    precision, recall = share(len(truth & found), len(found)), share(len(truth & found), len(truth))
    figures = {"precision": precision, "recall": recall, "f05": harmonic(precision, recall, 0.5)}
    return Scores(figures, {"kind": "nodes", "gold": len(truth)})


def _beside(gold: Location, encoding: str | None) -> list[str]:
    banks = [os.path.join(os.path.dirname(gold), name) for name in read_treebank_names(gold, encoding)]
    for bank in banks:
        if not os.path.isfile(bank):
            raise InputError(f"its treebank {shown(bank)} is not here", "Give both treebanks as --corpus", shown(gold))
    return banks
