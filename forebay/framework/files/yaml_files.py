"""YAML 1.2 and JSON files, read into documents with their line numbers."""

import re
import warnings
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, Key, file_error
from forebay.framework.files.documents import Document
from forebay.framework.files.encodings import read_text

# Aliases can multiply a small file without bound, or contain themselves.
MOST_VALUES = 2_000_000
MOST_CHARACTERS = 200_000_000
DEEPEST = 50
MOST_BYTES = 20_000_000

_CORE_TAG = "tag:yaml.org,2002:"
_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9_]{0,300})")
# Gauges are named like 09380000: as a number, that would be a constant inflow.
_LEADING_ZERO = re.compile(r"0[0-9]+")
_QUOTED_OR_COMMENT = re.compile(
    r"""(?<![^\s\[{,:])(?:"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?)|(?<!\S)#[^\n]*+"""
)
# Where a value begins: after an opening bracket or a comma, or on a line with a dash or a key.
_ENTRY = re.compile(r"[\[{,]\s*+(?![\]}])|\n *+(?=-\s|[^\n:,\[{]*+:\s)")
_SYNTAX_REMEDY = (
    "Check the brackets, quotes and indentation on this line and the one above; "
    "put text that holds : # * or a comma in quotes."
)


def read_document(path: Path) -> Document:
    text, warning = read_text(path, MOST_BYTES)
    reader = _YamlReader(str(path))
    data = reader.read(text)
    if not isinstance(data, dict):
        problem = "the file is empty" if data is None else "this is not a basin or study file"
        remedy = 'A basin or study file is YAML, and starts with "format: 1".'
        raise file_error(path, problem, remedy, 1, code=Code.WRONG_KIND_OF_FILE)
    guesses = (warning,) if warning else ()
    return Document(data, str(path), path.parent, reader.lines, guesses, tuple(reader.faults))


def read_value(text: str, origin: str) -> Any:
    """Read one value that is written as it would be in a file. Faults name `origin`."""
    reader = _YamlReader(origin)
    value = reader.read(text)
    if reader.faults:
        raise InputError(*reader.faults)
    return value


class _Size(NamedTuple):
    values: int
    characters: int


class _TooLarge(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


class _TooDeep(_TooLarge):
    pass


class _LimitedComposer(Composer):
    """Stops at the first value past a limit, and not at the end of the file."""

    _level = _count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._count += index is not None  # a key has no index, and is not a value
        if self._level > DEEPEST or self._count > MOST_VALUES:
            kind = _TooDeep if self._level > DEEPEST else _TooLarge
            raise kind(self.parser.peek_event().start_mark.line + 1)
        self._level += 1
        node = super().compose_node(parent, index)
        self._level -= 1
        return node


class _YamlReader:
    def __init__(self, file: str) -> None:
        self.file = file
        self.lines: dict[Key, int] = {(): 1}
        self.faults: list[Fault] = []
        self._sizes: dict[int, _Size] = {}

    def read(self, text: str) -> Any:
        if fence := re.search(r"(?m)^```", text):
            line = text.count("\n", 0, fence.start()) + 1
            raise self._error(
                "``` is Markdown, not YAML",
                "Remove the lines that start with ```.",
                line,
                code=Code.YAML_SYNTAX,
            )
        text = _normalise_blanks(text)
        try:
            _check_entries(text)
            if (node := self._compose(text)) is None:
                return None
            self._measure(node, 0)
            return self._build(node, ())
        except _TooDeep as error:
            problem = f"the nesting is too deep, at over {DEEPEST} levels, counting aliases"
            remedy = "Use fewer levels of lists and keys."
            raise self._error(problem, remedy, error.line, code=Code.TOO_LARGE) from None
        except _TooLarge as error:
            problem = (
                f"the file has more than {MOST_VALUES:,} values or "
                f"{MOST_CHARACTERS:,} characters, counting aliases"
            )
            remedy = "Move long lists to a series file."
            raise self._error(problem, remedy, error.line, code=Code.TOO_LARGE) from None

    def _measure(self, node: Node, depth: int) -> _Size:
        """Measure what a node stands for, without expanding its aliases."""
        if isinstance(node, ScalarNode):
            return _Size(1, len(node.value))
        if depth > DEEPEST:
            raise _TooDeep(node.start_mark.line + 1)
        if id(node) not in self._sizes:
            values, characters = 1, 0
            for entry in node.value:
                name, child = entry if isinstance(node, MappingNode) else (None, entry)
                size = self._measure(child, depth + 1)
                values += size.values
                characters += size.characters + (len(name.value) if name else 0)
                if values > MOST_VALUES or characters > MOST_CHARACTERS:
                    raise _TooLarge(node.start_mark.line + 1)
            self._sizes[id(node)] = _Size(values, characters)
        return self._sizes[id(node)]

    def _compose(self, text: str) -> Any:
        yaml = YAML(typ="safe", pure=True)
        yaml.Composer = _LimitedComposer
        try:
            with warnings.catch_warnings(action="ignore"):  # reusing an anchor is legal
                return yaml.compose(text)
        except (AssertionError, OverflowError, ValueError):  # ruamel's, for what it cannot scan
            remedy = "Check any %YAML line, and any backslash inside double quotes."
            raise self._error(
                "this is not valid YAML 1.2", remedy, 1, code=Code.YAML_SYNTAX
            ) from None
        except YAMLError as error:
            problem = getattr(error, "problem", None) or str(error).splitlines()[0]
            mark = getattr(error, "problem_mark", None)
            line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
            start = getattr(error, "context_mark", None)
            if start and start.line + 1 != line:
                problem += f", in what begins on line {start.line + 1}"
            remedy = "Indent with spaces, not tabs." if r"'\t'" in problem else _SYNTAX_REMEDY
            raise self._error(
                f"this is not valid YAML: {problem}", remedy, line, code=Code.YAML_SYNTAX
            ) from None

    def _error(self, problem: str, remedy: str, line: int, *, code: Code) -> InputError:
        return file_error(self.file, problem, remedy, line, code=code)

    def _build(self, node: Node, key: Key, depth: int = 0) -> Any:
        line = node.start_mark.line + 1
        if depth > DEEPEST:  # a chain of aliases is deeper than it is written
            raise _TooDeep(line)
        if not str(node.tag).startswith(_CORE_TAG) or "python/" in str(node.tag):
            raise self._error(
                f"the tag {node.tag} is not allowed", "Remove the tag.", line, code=Code.YAML_SYNTAX
            )
        if isinstance(node, MappingNode):
            return self._build_mapping(node, key, depth)
        if isinstance(node, SequenceNode):
            for index, item in enumerate(node.value):
                self.lines[(*key, index)] = item.start_mark.line + 1
            return [self._build(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        return _read_scalar(str(node.tag).removeprefix(_CORE_TAG), self._text(node))

    def _text(self, node: Node) -> str:
        try:  # JSON writes a character past U+FFFF as two escapes
            return node.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            line = node.start_mark.line + 1
            raise self._error(
                "a backslash escape here is only half a character",
                "Remove the escape, or type the character itself.",
                line,
                code=Code.YAML_SYNTAX,
            ) from None

    def _build_mapping(self, node: MappingNode, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[Key, int] = {}
        for name_node, value_node in node.value:
            line = name_node.start_mark.line + 1
            if not isinstance(name_node, ScalarNode):
                raise self._error(
                    "a key must be plain text",
                    "Put the key in quotes.",
                    line,
                    code=Code.YAML_SYNTAX,
                )
            if str(name_node.tag) == _CORE_TAG + "merge":
                many = isinstance(value_node, SequenceNode)
                for merged_node in reversed(value_node.value if many else [value_node]):
                    if not isinstance(merged_node, MappingNode):
                        raise self._error(
                            "<< needs keys and values to merge",
                            "Follow it with the alias of a mapping, as in <<: *name.",
                            line,
                            code=Code.YAML_SYNTAX,
                        )
                    merged |= self._build(merged_node, key, depth + 1)
                continue
            name = self._text(name_node)
            here = (*key, name)
            if name in own:
                problem = f"this key is written twice, first on line {lines[here]}"
                self.faults.append(
                    Fault(
                        problem,
                        "Rename or remove one of the two.",
                        here,
                        self.file,
                        line,
                        code=Code.DUPLICATE,
                    )
                )
                continue
            lines[here] = line
            own[name] = self._build(value_node, here, depth + 1)
        self.lines |= lines
        return merged | own


def _check_entries(text: str) -> None:
    """Refuse too many values by their punctuation, since parsing that many takes a minute."""
    if len(text) > MOST_VALUES:
        bare = _QUOTED_OR_COMMENT.sub("x", text)
        if over := next(islice(_ENTRY.finditer(bare), MOST_VALUES, None), None):
            raise _TooLarge(bare.count("\n", 0, over.end()) + 1)


def _normalise_blanks(text: str) -> str:
    """Undo what editors and web pages do to blanks, where it cannot change the meaning."""
    text = "\n".join(line.rstrip(" \t") for line in text.replace("\xa0", " ").split("\n"))
    if text.lstrip().startswith("{"):  # JSON may be indented with tabs; YAML may not
        return text.replace("\t", " ")
    return re.sub(r"(?<=\S)[ \t]*\t", " ", text)


def _read_scalar(tag: str, text: str) -> Any:
    if tag == "null":
        return None
    if tag == "bool":
        return text.lower() == "true"
    if tag not in ("int", "float") or _LEADING_ZERO.fullmatch(text):
        return text
    digits = text.replace("_", "")
    if _WHOLE.fullmatch(text):
        return int(digits)
    try:
        return float(digits.lower().replace(".inf", "inf").replace(".nan", "nan"))
    except ValueError:
        return text
