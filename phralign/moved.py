"""Where modules and stored types of earlier releases are now, so that their programs run and their folders open."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED_WHOLE = {
    ("", "kernels."): "compiled lanes",
    ("engine.", "engine.storage."): "folder log store",
    ("formats.", "io."): "archives decoding files locations outputs packed text",
    ("formats.", "kernels."): "runs",
    ("formats.", "formats.bitext."): "corpus dictionary pairs",
    ("formats.", "formats.results."): "queries",
    ("tasks.", "tasks.jobs."): "run status",
    ("tasks.", "tasks.results."): "convert evaluate symmetrize view",
    ("words.", "tasks."): "model",
    ("words.", "words.diagonal."): "distortion",
}
MODULES = {"phralign.words.registry": "phralign.words.aligner"} | {
    f"phralign.{old}{name}": f"phralign.{new}{name}"
    for (old, new), names in _MOVED_WHOLE.items()
    for name in names.split()
}
"""The modules that plug-ins were told to import or to copy from, and those that hold public names."""

_TYPES = {
    "engine.documents:DocumentBlock": "ingest.documents:DocumentBlock",
    "engine.documents:_Delivery": "ingest.documents:_SavedDocuments",
    "engine.ingest:Skipped": "ingest.corpus:Skipped",
    "engine.ingest:Receipt": "ingest.corpus:IngestedBlock",
    "engine.store:Piece": "engine.storage.store:Piece",
    "formats.documents:Document": "formats.documents.collection:Document",
    "formats.links:Links": "formats.links.pharaoh:Links",
    "formats.tree:Phrase": "formats.trees.tree:Phrase",
    "formats.tree:Tree": "formats.trees.tree:Tree",
    "mining.bags:Bags": "mining.retrieval.bags:Bags",
    "mining.joint_index:Occurrences": "mining.joint.index:Occurrences",
    "mining.joint_index:Windows": "mining.joint.index:Windows",
    "mining.joint_index:Side": "mining.joint.index:PhraseIndex",
    "mining.pairing:_Candidates": "mining.pairing.matching:Neighbours",
    "phrases.moses.documents:Documents": "tables.moses.documents:Documents",
    "phrases.moses.lines:Members": "tables.moses.lines:GzipMembers",
    "phrases.moses.linked:Linked": "tables.moses.linked:Linked",
    "phrases.moses.results:Checked": "tables.moses.results:Checked",
    "phrases.moses.vocabulary:StoredVocabulary": "tables.moses.vocabulary:StoredVocabulary",
    "phrases.moses.weighed:Weighed": "tables.moses.weighed:Weighed",
    "phrases.passages:Passage": "ingest.passages:Passage",
}
STORED_TYPES = {f"phralign.{tag}": f"phralign.{path}" for tag, path in _TYPES.items()}
"""A stored type's tag is for ever the path that it was released under. One that moves gets a line here."""


class _OldNames:
    """An import hook that gives a moved module under its old name. It is asked only where an import would fail."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default one will do, since it is replaced."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


sys.meta_path.append(_OldNames())
