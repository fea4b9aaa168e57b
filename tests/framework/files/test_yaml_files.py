import json

import pytest

from forebay.framework.files import yaml_files
from forebay.framework.files.yaml_files import read_document, read_value
from tests.support.basins import faults


@pytest.fixture
def read(tmp_path):
    def reader(content):
        path = tmp_path / "file.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_document(path)

    return reader


def test_yaml_1_2_scalars(read):
    data = read("a: no\nb: 1e3\nc: 2001-02-03\nd: 09380000\ne: -7\nf: ~\n1: 1:30\ng: 0012").data
    texts = {"a": "no", "c": "2001-02-03", "d": "09380000", "1": "1:30", "g": "0012"}
    assert data == texts | {"b": 1000.0, "e": -7, "f": None}


def test_anchors_and_merges(read):
    data = read("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}\nc: *x").data
    assert data == {"a": {"p": 1, "q": 2}, "b": {"p": 1, "q": 3}, "c": {"p": 1, "q": 2}}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
def test_files_saved_on_windows(read, encoding):
    document = read("format: 1\r\nname:\tCafé \t\r\n".encode(encoding))
    assert document.data == {"format": 1, "name": "Café"}
    assert document.lines[("name",)] == 2
    assert len(document.warnings) == (encoding == "cp1252")


def test_json_indented_with_tabs(read):
    data = {"a": [1, {"b": 2.5}], "c": "é"}
    assert read(json.dumps(data, indent="\t")).data == data


def test_a_repeated_key_is_a_fault_and_not_a_silent_choice(read):
    (fault,) = read("a: 1\nb: 2\na: 3").faults
    assert "file.yaml:3: a: this key is written twice, first on line 1" in str(fault)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ("```yaml\na: 1\n```", "is Markdown"),
        ("a: سد کوثر\nb: ".encode() + b"caf\xe9", ":2: this line is in another encoding"),
        ("just words", "not a basin or study file"),
        ("a: 1\nb: [1, 2\nc: 3", "begins on line 2"),
        ("a:\n\tb: 1", "Indent with spaces"),
        ("a: 1\nb: *x", ":2: this is not valid YAML"),
        ("a: !!python/object/apply:os.getcwd []", "is not allowed"),
        ("a: &a [*a]", "counting aliases"),
        ("a: " + "[" * 2000 + "]" * 2000, "too deep"),
        (b"PK\x03\x04\x00\x00\xff\xfe\x90abc", "not a text file"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_unreadable_files(read, content, words):
    assert words in faults(lambda: read(content))[0]


def test_aliases_are_counted_before_they_are_written_out(read):
    lines = ["a0: &a0 [1]", *(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}1]" for i in range(30))]
    assert "more than 2,000,000 values" in faults(lambda: read("\n".join(lines)))[0]


def test_a_repeated_key_in_a_value_on_the_command_line_is_refused():
    (fault,) = faults(lambda: read_value("{value: 1, value: 2}", "--set dam.inflow"))
    assert "value: this key is written twice" in fault


@pytest.mark.parametrize(
    "text",
    [
        f"a: [{'1,' * 119}1]",
        "a:\n" + "  - 1\n" * 120,
        "".join(f"key {n}: 1\n" for n in range(120)),
        json.dumps(dict.fromkeys(map(str, range(120)), 1), indent=1),
    ],
)
def test_too_many_values_are_refused_before_any_is_parsed(read, monkeypatch, text):
    monkeypatch.setattr(yaml_files, "MOST_VALUES", 122)
    assert read(text).data
    monkeypatch.setattr(yaml_files, "MOST_VALUES", 110)
    monkeypatch.setattr(yaml_files, "YAML", None)
    assert "more than 110 values" in faults(lambda: read(text))[0]


def test_commas_in_quotes_and_comments_are_no_values(read, monkeypatch):
    monkeypatch.setattr(yaml_files, "MOST_VALUES", 10)
    commas = "1, " * 20
    text = f"# {commas}\na: '{commas}' # {commas}\nb: [\"\\\"{commas}\", [], {{}}, Jo's,]"
    assert read(text).data == {"a": commas, "b": [f'"{commas}', [], {}, "Jo's"]}


def test_the_first_level_too_many_is_refused_whatever_follows(read):
    assert read(f"a: {'[' * 50}{']' * 50}").data
    (fault,) = faults(lambda: read(f"a: 1\nb: {'[' * 51}\n}} not YAML"))
    assert "file.yaml:2: " in fault and "50 levels" in fault


def test_aliases_of_a_long_text_count_for_their_length(read):
    text = f"a: &a {'x' * 50_000}\nb: &b [{'*a, ' * 100}]\nc: [{'*b, ' * 100}]"
    assert "200,000,000 characters" in faults(lambda: read(text))[0]


def test_a_long_run_of_blanks_is_kept_inside_a_text_and_dropped_at_its_end(read):
    blanks = " " * 200_000
    assert read(f"a: x{blanks}y{blanks}\t\n").data == {"a": f"x{blanks}y"}
