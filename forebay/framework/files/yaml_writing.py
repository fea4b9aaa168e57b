"""Writing plain data as YAML that reads back the same."""

import io
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

_WIDTH = 100


def yaml_text(data: Mapping[str, Any]) -> str:
    yaml, stream = YAML(), io.StringIO()
    yaml.width = _WIDTH
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.dump(_apply_style(data, top=True), stream)
    return stream.getvalue()


def as_yaml(value: Any) -> str:
    """Write one value on one line, as a message shows what to type."""
    yaml, stream = YAML(), io.StringIO()
    yaml.width = 10**9
    keyed = CommentedMap(x=_apply_style(value))
    keyed.fa.set_flow_style()
    yaml.dump(keyed, stream)
    return stream.getvalue().strip().removeprefix("{x: ").removesuffix("}")


def _apply_style(value: Any, top: bool = False) -> Any:
    """Put short values and flat lists on one line, and quote all text but plain words."""
    if isinstance(value, Mapping):
        styled: Any = CommentedMap(
            {_apply_style(key): _apply_style(item) for key, item in value.items()}
        )
    elif isinstance(value, list):
        styled = CommentedSeq(map(_apply_style, value))
    else:
        is_text = isinstance(value, str) and not (value.isascii() and value.isidentifier())
        return DoubleQuotedScalarString(value) if is_text else value
    flat = isinstance(value, list) and not any(isinstance(each, Mapping | list) for each in value)
    if not top and (flat or len(repr(value)) < _WIDTH - 10):
        styled.fa.set_flow_style()
    return styled
