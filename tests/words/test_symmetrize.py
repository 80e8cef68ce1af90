import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.errors import InputError
from phralign.formats.links.pharaoh import join_links, links_of, read_links
from phralign.words import symmetrize
from phralign.words.symmetrize import combine

GROWING = ["grow-diag", "grow-diag-final", "grow-diag-final-and"]
SETTINGS = [(method, like) for method in ["intersect", "union", *GROWING] for like in ("atools", "moses")]
SETTINGS.append(("grow", "moses"))
STEPS = [(0, -1), (-1, 0), (0, 1), (1, 0), (-1, -1), (1, -1), (-1, 1), (1, 1)]


def slow_combine(forward, reverse, method, like):
    union, accepted = forward | reverse, forward & reverse
    if method in ("union", "intersect"):
        return union if method == "union" else accepted
    order = sorted(union, key=lambda link: link[::-1] if like == "moses" else link)

    def free(link):
        return sum(all(link[side] != other[side] for other in accepted) for side in (0, 1))

    size = -1
    while size < len(accepted):
        size = len(accepted)
        for link in order:
            around = [(link[0] + i, link[1] + j) for i, j in STEPS[: 4 if method == "grow" else 8]]
            if like == "atools" and free(link) and accepted.intersection(around):
                accepted.add(link)
            for other in around if like == "moses" and link in accepted else []:
                if other in union and free(other):
                    accepted.add(other)
    for direction in (forward, reverse) if "final" in method else ():
        for link in order:
            if link in direction and free(link) >= (2 if method.endswith("and") else 1):
                accepted.add(link)
    return accepted


LINE = st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 3, 4, 999_999])] * 2), max_size=14)


@given(st.lists(st.tuples(LINE, LINE), max_size=6))
def test_the_kernel_agrees_with_a_slow_reference(lines):
    forward, reverse = (links_of(line[side] for line in lines) for side in (0, 1))
    for method, like in SETTINGS:
        expected = [sorted(slow_combine(set(one), set(other), method, like)) for one, other in lines]
        assert combine(forward, reverse, method, like).tolist() == expected


@pytest.mark.parametrize(
    "name",
    [f"atools.{method}" for method in ["intersect", "union", *GROWING]] + [f"symal.{m}" for m in ["grow", *GROWING]],
)
def test_parity_with_the_real_programs(shared, name):
    forward, reverse, expected = (
        join_links(list(read_links(shared / "reference" / "moses" / f"{stem}.links")))
        for stem in ("forward", "reverse", name)
    )
    program, method = name.split(".")
    found = combine(forward, reverse, method, "moses" if program == "symal" else "atools")
    assert found.tolist() == [sorted(set(line)) for line in expected.tolist()]


def test_more_lines_than_keys_can_hold(monkeypatch):
    monkeypatch.setattr(symmetrize, "KEYED_LINES", 2)
    links = links_of([(line, 0)] for line in range(5))
    assert combine(links, links, "grow-diag").tolist() == links.tolist()


@pytest.mark.parametrize(
    ("reverse", "method", "message"),
    [
        ([[]], "grow", "--like moses"),
        ([[]], "onion", "union"),
        ([], "union", "1 lines"),
        ([[(-1, 0)]], "union", "range"),
    ],
)
def test_wrong_arguments_are_refused(reverse, method, message):
    with pytest.raises(InputError, match=message):
        combine(links_of([[]]), links_of(reverse), method)
