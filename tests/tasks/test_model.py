import pickle
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import phralign

TOWN = Path(__file__).parents[2] / "jobs/sample/town.en-fr.txt"
PAIR = ("The city council meets .", "Le conseil municipal se réunit .")


def compiled_signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("phralign.")]
    kernels = [value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)]
    return {(kernel, signature) for kernel in kernels for signature in kernel.signatures}


def answers(model):
    spotted = phralign.spot([{"source": PAIR[0], "target": PAIR[1], "span": [1, 3]}], model=model)
    return model.align(*PAIR), list(model.align_many([PAIR])), model.translations("city"), spotted


@pytest.mark.parametrize("aligner", ["hmm", "diagonal"])
def test_a_pickled_model_gives_the_same_answers_with_the_same_kernels(aligner):
    model = phralign.train(TOWN, aligner=aligner)
    expected, before = answers(model), compiled_signatures()
    assert before
    assert answers(pickle.loads(pickle.dumps(model, protocol=4))) == expected
    assert compiled_signatures() == before
