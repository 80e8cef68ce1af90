"""The `lexicon` command."""

import logging
from typing import Annotated, Literal, get_args

import numpy as np

from phralign.engine.counts import run_starts
from phralign.formats.results.lexicon import LexiconColumns, write_parquet, write_text
from phralign.formats.suffixes import output_format
from phralign.io.outputs import open_output
from phralign.options import Location, Option
from phralign.tasks.checking import checked
from phralign.words.aligner import Lexicon
from phralign.words.model import Model, open_model

Format = Literal["tsv", "csv", "jsonl", "parquet"]

logger = logging.getLogger("phralign")


@checked
def write_lexicon(
    model: Annotated[Model | Location, Option("A saved model.", positional=True, role="input")],
    output: Annotated[Location, Option("File for the dictionary.", short="-o", role="output")] = "-",
    *,
    top: Annotated[int, Option("Translations to keep for each source word.", minimum=1)] = 5,
    min_probability: Annotated[float, Option("The least p(target | source) to keep.", minimum=0)] = 0.05,
    min_count: Annotated[float, Option("The least expected number of links to keep.", minimum=0)] = 0.5,
    format: Annotated[Format | None, Option("Default: by the output's suffix, else tsv.")] = None,
) -> None:
    """Write each source word's best translations, with both probabilities and how often the two were linked.

    The most frequent source words come first. Words are in lower case, as the model holds them.

    >>> _ = phralign.write_lexicon(phralign.train("jobs/sample/town.en-fr.txt"), "out/lexicon.tsv")
    """
    kind: Format = output_format(output, get_args(Format), format)
    core = open_model(model)
    lexicon = core.lexicon
    is_good = (lexicon.forward > 0) & (lexicon.forward >= min_probability) & (lexicon.counts >= min_count)
    source, target, forward, reverse, counts = Lexicon._make(column[is_good] for column in lexicon)
    order = np.lexsort((target, -forward, source, -core.source.frequencies[source]))
    firsts = run_starts(source[order])
    ranks = np.arange(len(order)) - np.repeat(firsts, np.diff(firsts, append=len(order)))
    best = order[ranks < top]
    source_words, target_words = core.source.words.tolist(), core.target.words.tolist()
    entries = LexiconColumns(
        [source_words[word - 1] for word in source[best].tolist()],
        [target_words[word - 1] for word in target[best].tolist()],
        np.minimum(forward[best], 1),
        np.minimum(reverse[best], 1),
        counts[best],
        core.source.frequencies[source[best]],
        core.target.frequencies[target[best]],
    )
    with open_output(output) as stream:
        if kind == "parquet":
            write_parquet(entries, stream)
        else:
            write_text(entries, stream, kind)
    if len(best):
        logger.info("wrote %s translations of %s words", f"{len(best):,}", f"{len(firsts):,}")
    else:
        logger.warning("no translation is good enough. Lower --min-probability or --min-count.")
