import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from phralign.errors import InputError
from phralign.formats.job import read_job

BOMB = "a0: &a0 [x, x, x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 30))
TEXT = st.text(st.sampled_from("ab é日:#-'\"[]*&!10."), max_size=6)
TREES = st.recursive(st.none() | TEXT, lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner), max_leaves=8)


def plain(node):
    if isinstance(node.value, list):
        return [plain(item) for item in node.value]
    if isinstance(node.value, dict):
        return {key: plain(item) for key, item in node.value.items()}
    return node.value


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "job.yaml").write_bytes(text.encode(encoding))
        return read_job(tmp_path / "job.yaml")

    return read_text


@given(tree=TREES, flow=st.booleans())
def test_it_reads_what_yaml_writes(read, tree, flow):
    assert plain(read(yaml.safe_dump(tree, allow_unicode=True, default_flow_style=flow))) == tree


@given(text=st.lists(st.sampled_from([*"[]{}:,-?#'\"|>%\n\t\x85\x01 a", ": ", "- ", "&x ", "*x", "---", "!t ", "\\U"])))
def test_any_text_gives_a_tree_or_a_clear_error(read, text):
    text = "".join(text)
    try:
        line = read(text).line
    except InputError as error:
        line = error.line
    assert 1 <= line <= text.count("\n") + 1


def test_scalars_stay_text_and_aliases_work(read):
    root = read("a: &x [no, 010, 1:30]\nb_c: *x\nd: 'null'\ne: ~\n")
    assert plain(root) == {"a": ["no", "010", "1:30"], "b-c": ["no", "010", "1:30"], "d": "null", "e": None}
    assert [node.line for node in root.value.values()] == [1, 2, 3, 4]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_job_saved_on_windows(read, encoding):
    assert plain(read("a: été\r\nb: x", encoding)) == {"a": "été", "b": "x"}


def test_a_legacy_code_page_is_refused_without_naming_a_flag_that_run_lacks(read):
    with pytest.raises(InputError, match=r"line 2: .*Save the job as UTF-8"):
        read("a: 1\nb: été\n", "cp1252")


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("a: 1\nb: 2\na: 3\n", "a is already given on line 1", 3),
        ("work-dir: 1\nwork_dir: 2\n", "already given on line 1", 2),
        ("a: !!python/name:builtins.len x\n", "tags", 1),
        ("a:\n\tb: 1\n", "not valid YAML", 2),
        ('a: "\\UFFFFFFFF"\n', "not valid YAML", 1),
        ('a: "C:\\Users\\me"\n', "not valid YAML", 1),
        ('a: "\\ud800"\n', "names no character", 1),
        ("a: 1\nb: \x01\n", "U\\+0001", 2),
        ("a: &x [*x]\n", "alias \\*x is unknown", 1),
        ("a: 1\n---\nb: 2\n", "second YAML document", 3),
        ("[a]: 1\n", "not a name", 1),
        pytest.param("[" * 100_000, "nested deeper", 1, id="deep"),
        pytest.param(BOMB, "limit of 100,000 values", 6, id="aliases"),
        pytest.param("# padding\n" * 30_000, "limit of 256 KB", None, id="large"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, cause, line):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert caught.value.line == line
