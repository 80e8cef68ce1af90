"""Model 2's relations between nodes, and its beam search for the likeliest alignments of one tree to another.

A relation is the path from one node to another, coded as a number: 1 is the empty path (INCL), 2 is ROOT, and each
further mark makes `4 * code + mark`. Paths whose codes would reach a given limit are all FAR.
"""

import numpy as np

from phralign.kernels.compiled import Doubles, Ids, inline, kernel

NULL, INCL, ROOT, FAR = range(4)
MARKS = ("c-", "c+", "p+", "p-")
"""Down to a child that stands before or after its parent, and up from such a child."""
RELATIONS = 192
"""Room for three marks."""
LONG_RELATIONS = 3 << 26
"""Room for thirteen."""


@inline
def extended(code: int, mark: int, limit: int) -> int:
    return FAR if code == FAR or 4 * code >= limit else 4 * code + mark


@kernel
def paths_of(content: Ids, parents: Ids, limit: int) -> Ids:
    """(nodes + 1, nodes + 1): the relation from each node, or last the imaginary root, to each node, or last NULL."""
    size = len(parents)
    paths = np.full((size + 1, size + 1), NULL, np.int32)
    for start in range(size + 1):
        node, code = start, INCL
        while 0 <= node < size:
            paths[start, node] = code
            code = extended(code, 2 + (content[node] > content[parents[node]]), limit)
            node = parents[node]
        for node in range(size):
            if paths[start, node] == NULL and parents[node] < 0:
                paths[start, node] = ROOT if start == size else FAR
            elif paths[start, node] == NULL:
                mark = int(content[node] > content[parents[node]])
                paths[start, node] = extended(paths[start, parents[node]], mark, limit)
    return paths


def descents(parents: Ids, paths: Ids) -> Ids:
    """`paths` with NULL for those that do not lead down, which a node's own tree is never asked for."""
    is_above = np.zeros(paths.shape, np.bool_)
    for node, parent in enumerate(parents.tolist()):
        is_above[:, node] = is_above[:, parent]
        is_above[parent, node] = True
    return paths * is_above


@inline
def _anchor(parents: Ids, choices: Ids, state: int, node: int, null: int) -> int:
    """The nearest ancestor that is not aligned to NULL, or -1 for the imaginary root."""
    above = parents[node]
    while above >= 0 and choices[state, above] == null:
        above = parents[above]
    return int(above)


@kernel
def best_alignments(
    emissions: Doubles, parents: Ids, own: Ids, other: Ids, shares: Doubles, relations: Doubles, beam: int
) -> tuple[Ids, Doubles]:
    """The best alignments, as (alignments, nodes), and their log probabilities.

    All is in logarithms. `emissions` is (nodes, other nodes + 1), with NULL last. `own` and `other` are the two trees'
    paths, `relations[own, other]` is p(other | own), and `shares` is added to it for each of the other's paths.

    A partial alignment is ranked with an estimate of what its remaining subtrees will add, so that a narrow beam keeps
    the right choices near the root. Each estimate is taken back when its node is aligned.
    """
    size, null = len(parents), emissions.shape[1] - 1
    hopes, below = np.full((size, null + 1), -np.inf), np.zeros((size + 1, null + 1))
    for node in range(size - 1, -1, -1):
        relation = own[parents[node], node]
        for start in range(null + 1):
            for choice in range(null + 1):
                step = emissions[node, choice] + relations[relation, other[start, choice]] + shares[start, choice]
                hopes[node, start] = max(hopes[node, start], step + below[node, start if choice == null else choice])
            below[parents[node], start] += hopes[node, start]
    choices, following = np.zeros((beam, size), np.int32), np.zeros((beam, size), np.int32)
    scores, ranked, origins = np.zeros(beam + 1), np.zeros(beam + 1), np.zeros(beam + 1, np.int64)
    scores[0], states = below[size, null], 1
    for node in range(size):
        kept = 0
        for state in range(states):
            anchor = _anchor(parents, choices, state, node, null)
            start, relation = null if anchor < 0 else choices[state, anchor], own[anchor, node]
            for choice in range(null + 1):
                step = emissions[node, choice] + relations[relation, other[start, choice]] + shares[start, choice]
                score = scores[state] + step - hopes[node, start] + below[node, start if choice == null else choice]
                place = kept
                while place and ranked[place - 1] < score:
                    ranked[place], origins[place] = ranked[place - 1], origins[place - 1]
                    place -= 1
                ranked[place], origins[place], kept = score, state * (null + 1) + choice, min(kept + 1, beam)
        for state in range(kept):
            origin, following[state, node] = divmod(origins[state], null + 1)
            for earlier in range(node):
                following[state, earlier] = choices[origin, earlier]
        choices, following, scores, ranked, states = following, choices, ranked, scores, kept
    return choices[:states], scores[:states]


@kernel
def relations_used(choices: Ids, parents: Ids, own: Ids, other: Ids) -> Ids:
    """(2, alignments, nodes): each node's relation to its anchor, and the relation between their counterparts."""
    used, null = np.zeros((2, len(choices), len(parents)), np.int32), len(other) - 1
    for state in range(len(choices)):
        for node in range(len(parents)):
            anchor = _anchor(parents, choices, state, node, null)
            used[0, state, node] = own[anchor, node]
            used[1, state, node] = other[null if anchor < 0 else choices[state, anchor], choices[state, node]]
    return used
