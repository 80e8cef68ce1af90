"""Arguments that several commands have, declared once."""

from typing import Annotated

from phralign.formats.bitext.corpus import Corpus
from phralign.options import Location, Option
from phralign.tasks.model import Model

CorpusArgument = Annotated[
    Corpus, Option("One file of 'source ||| target' lines, or two parallel files.", positional=True, role="input")
]
ModelArgument = Annotated[
    Model | Location | None, Option("A saved model. Default: train one on the input.", short="-m", role="input")
]
DictionaryArgument = Annotated[
    Location | None, Option("Known translations, as lines of source<TAB>target.", role="input")
]
TokenizeArgument = Annotated[bool, Option("The text is raw: split it into tokens. A model remembers this.")]
LanguagesArgument = Annotated[str | None, Option("The two languages' codes for a TMX file, as in en,fr.")]
EncoderArgument = Annotated[
    Location | None, Option("A pretrained multilingual encoder, for better links: a Hugging Face name or a folder.")
]
EncoderSampleArgument = Annotated[
    int | None, Option("Encode only about this many pairs, for a model that needs no encoder.", minimum=100)
]
GoldArgument = Annotated[Location | None, Option("Gold links of the first pairs, to learn from.", role="input")]
