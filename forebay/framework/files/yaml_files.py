"""YAML 1.2 and JSON files, read into documents with their line numbers."""

import re
import warnings
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from forebay.framework.errors import Fault, InputError, Key, file_error
from forebay.framework.files.documents import Document
from forebay.framework.files.encodings import read_text

# Aliases can multiply a small file without bound, or contain themselves.
MOST_VALUES = 2_000_000
DEEPEST = 50
MOST_BYTES = 20_000_000

_CORE = "tag:yaml.org,2002:"
_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9_]{0,300})")
# Gauges are named like 09380000: as a number, that would be a constant inflow.
_LEADING_ZERO = re.compile(r"0[0-9]+")
_SYNTAX_REMEDY = (
    "Check the brackets, quotes and indentation on this line and the one above; "
    "put text that holds : # * or a comma in quotes."
)


def read_document(path: Path) -> Document:
    text, warning = read_text(path, MOST_BYTES)
    reader = _Reader(str(path))
    data = reader.read(text)
    if not isinstance(data, dict):
        problem = "the file is empty" if data is None else "this is not a basin or study file"
        remedy = 'Such a file is YAML, and starts with "format: 1".'
        raise file_error(path, problem, remedy, 1)
    guesses = (warning,) if warning else ()
    return Document(data, str(path), path.parent, reader.lines, guesses, tuple(reader.faults))


def read_value(text: str, source: str) -> Any:
    """One value, written as it would be in a file."""
    return _Reader(source).read(text)


class _Reader:
    def __init__(self, file: str) -> None:
        self.file = file
        self.lines: dict[Key, int] = {(): 1}
        self.faults: list[Fault] = []
        self._sizes: dict[int, int] = {}

    def read(self, text: str) -> Any:
        if fence := re.search(r"(?m)^```", text):
            line = text.count("\n", 0, fence.start()) + 1
            raise self._stop("``` is Markdown, not YAML", "Remove the lines that hold it.", line)
        node = self._compose(_plain_spaces(text))
        if node is None:
            return None
        self._measure(node, 0)
        return self._build(node, ())

    def _measure(self, node: Node, depth: int) -> int:
        """How many values a node stands for, found without writing its aliases out."""
        if isinstance(node, ScalarNode):
            return 1
        if id(node) not in self._sizes and depth <= DEEPEST:
            children = (
                (pair[1] for pair in node.value) if isinstance(node, MappingNode) else node.value
            )
            self._sizes[id(node)] = 1 + sum(self._measure(child, depth + 1) for child in children)
        if depth > DEEPEST or self._sizes[id(node)] > MOST_VALUES:
            raise self._too_large(node)
        return self._sizes[id(node)]

    def _too_large(self, node: Node) -> InputError:
        limits = f"more than {MOST_VALUES:,} values or {DEEPEST} levels, counting aliases"
        return self._stop(limits, "Move long lists to a series file.", node.start_mark.line + 1)

    def _compose(self, text: str) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):  # reusing an anchor is legal
                return YAML(typ="safe", pure=True).compose(text)
        except RecursionError:
            raise self._stop("the nesting is too deep", "Flatten it.", 1) from None
        except (AssertionError, OverflowError, ValueError):  # ruamel's, for what it cannot scan
            remedy = "Check any %YAML line, and any backslash inside double quotes."
            raise self._stop("not valid YAML 1.2", remedy, 1) from None
        except YAMLError as error:
            problem = getattr(error, "problem", None) or str(error).splitlines()[0]
            mark = getattr(error, "problem_mark", None)
            line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
            start = getattr(error, "context_mark", None)
            if start and start.line + 1 != line:
                problem += f", in what begins on line {start.line + 1}"
            remedy = "Indent with spaces, not tabs." if r"'\t'" in problem else _SYNTAX_REMEDY
            raise self._stop(f"not valid YAML: {problem}", remedy, line) from None

    def _stop(self, problem: str, remedy: str, line: int) -> InputError:
        return file_error(self.file, problem, remedy, line)

    def _build(self, node: Node, key: Key, depth: int = 0) -> Any:
        line = node.start_mark.line + 1
        if depth > DEEPEST:  # a chain of aliases is deeper than it is written
            raise self._too_large(node)
        if not str(node.tag).startswith(_CORE) or "python/" in str(node.tag):
            raise self._stop(f"the tag {node.tag} is not allowed", "Remove it.", line)
        if isinstance(node, MappingNode):
            return self._mapping(node, key, depth)
        if isinstance(node, SequenceNode):
            for index, item in enumerate(node.value):
                self.lines[(*key, index)] = item.start_mark.line + 1
            return [self._build(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        return _scalar(str(node.tag).removeprefix(_CORE), self._text(node))

    def _text(self, node: Node) -> str:
        try:  # JSON writes a character past U+FFFF as two escapes
            return node.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            line = node.start_mark.line + 1
            raise self._stop("this escape is half a character", "Remove it.", line) from None

    def _mapping(self, node: MappingNode, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[Key, int] = {}
        for name_node, value_node in node.value:
            line = name_node.start_mark.line + 1
            if not isinstance(name_node, ScalarNode):
                raise self._stop("a key must be plain text", "Put it in quotes.", line)
            if str(name_node.tag) == _CORE + "merge":
                many = isinstance(value_node, SequenceNode)
                for source in reversed(value_node.value if many else [value_node]):
                    if not isinstance(source, MappingNode):
                        raise self._stop("<< needs keys and values", "Name a mapping.", line)
                    merged |= self._build(source, key, depth + 1)
                continue
            name = self._text(name_node)
            here = (*key, name)
            if name in own:
                problem = f"written twice, first on line {lines[here]}"
                self.faults.append(Fault(problem, "Rename or remove one.", here, self.file, line))
                continue
            lines[here] = line
            own[name] = self._build(value_node, here, depth + 1)
        self.lines |= lines
        return merged | own


def _plain_spaces(text: str) -> str:
    """Undo what editors and web pages do to blanks, where it cannot change the meaning."""
    text = re.sub(r"(?m)[ \t]+$", "", text.replace("\xa0", " "))
    if text.lstrip().startswith("{"):  # JSON may be indented with tabs; YAML may not
        return text.replace("\t", " ")
    return re.sub(r"(?<=\S)[ \t]*\t", " ", text)


def _scalar(tag: str, text: str) -> Any:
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
