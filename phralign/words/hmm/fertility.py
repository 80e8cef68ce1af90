"""Fertility: a word is linked as often as it usually is, and seldom twice. The HMM cannot count a word's links.

No link has weight 1, and k links have weight o * g^(k-1), where o is the word's odds of being linked. One round of
belief propagation brings this into the HMM. With q the odds of each of the word's links after a first pass, and P the
product of 1 + g q over its *other* links, a link's emission is multiplied by

    o P / (1 + (P - 1) o / g),

which is o where the word has no other link, and g where it surely has one.
"""

from phralign.kernels.compiled import inline
from phralign.kernels.lanes import LANES, load, multiply_add, smaller, splat, store
from phralign.words.hmm.lattice import Lattice, padded

FURTHER_LINK = 0.25
"""g"""
SUREST = 0.95
"""The first pass is overconfident, so no link counts as likelier than this."""
GAIN = 1.2
"""Favours every link over NULL."""
_HUGE = 1e12


@inline
def weigh_by_fertility(lattice: Lattice, positions: int, steps: int) -> None:
    """After `forward_backward`, change the emissions for a second pass. The posteriors are overwritten."""
    width, factors, one, further = padded(positions), lattice.posteriors, splat(1), splat(FURTHER_LINK)
    for i in range(0, width, LANES):
        odds, product = load(lattice.link_odds, i), one
        for at in range(i, steps * width, width):
            posterior = smaller(load(lattice.posteriors, at), splat(SUREST))
            factor = multiply_add(further, posterior / (one - posterior), one)
            store(factors, at, factor)
            product = smaller(product * factor, splat(_HUGE))
        for at in range(i, steps * width, width):
            factor = load(factors, at)
            weight = splat(GAIN) * odds * product / multiply_add(product - factor, odds / further, factor)
            store(lattice.emissions, at, load(lattice.emissions, at) * weight)
