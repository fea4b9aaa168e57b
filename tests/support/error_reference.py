"""Writes docs/errors.md from the list of codes. Run `python -m tests.support.error_reference`."""

# ruff: noqa: E501 (a row of a Markdown table cannot be wrapped)

import inspect
import re
from pathlib import Path

from forebay.framework.error_codes import Code

PAGE = Path(__file__).parents[2] / "docs" / "errors.md"

INTRODUCTION = """\
<!-- Do not edit. Written by: python -m tests.support.error_reference -->

# Errors and warnings

Every error and warning has a code, such as `unknown-key`, that names its kind. A message may be
worded differently in a later release, but a code is never renamed or used for something else. So a
program should test the code, and show the message.

## With `--json`

Standard output is exactly one JSON object, whether the command succeeds or fails. Messages still
go to standard error, and so does anything that a plug-in prints. Only `--help` prints text instead.

```json
{
  "errors": [
    {
      "code": "unknown-key",
      "message": "basin.yaml:24: nodes.dam.daed: unknown key. Did you mean \\"dead\\"?",
      "file": "basin.yaml",
      "line": 24,
      "key": "nodes.dam.daed",
      "problem": "unknown key",
      "remedy": "Did you mean \\"dead\\"?"
    }
  ]
}
```

| Key | Is present | Holds |
|---|---|---|
| `errors` | if the command ends in an error | a list with an entry for each mistake found |
| `notices` | if there were warnings | a list with an entry of the same shape for each warning |
| the [answer's keys](usage.md#commands) | if the command got as far as its answer | the answer, even if a later step failed, such as saving a plot |

`file`, `line` and `key` are null where they are not known. For a failed run, a mistake in the
command line and most warnings, `problem` is the whole message and `remedy` is empty.

Test the exit status first. A successful `forebay scenarios` has its own `errors`, a mapping of the
ensemble's distances from the record. It gives the same numbers as `distances`, which a failure
does not replace.

| Exit status | Means | `errors` |
|---|---|---|
| 0 | done | none |
| 1 | the run failed | one entry; none if `bound` ended without a bound, which its answer shows |
| 2 | bad input, or a bad command line | an entry for each mistake |
| 3 | nothing was feasible | none; the answer shows it |
| 130 | Ctrl-C or SIGTERM | `interrupted`; none if a search gives its best so far, with `"ending": "interrupt"` |

## In Python

| Class | Means | Its code is |
|---|---|---|
| `InputError` | bad input | `error.faults[i].code`, for each mistake. `error.faults[i].to_dict()` gives the entry above |
| `RunError` | the input was sound, but the run could not finish | `error.code` |
| `InputWarning` | the input runs, but may not mean what was intended | `warning.code` |

A code is a string, so `fault.code == "unknown-key"` works.

## Codes
"""


def groups():
    """Return the codes under each heading, which is a comment after a blank line in `Code`."""
    source = inspect.getsource(Code)
    found = {}
    for heading, name in re.findall(r"(?m)^\n    # (.+)|^    ([A-Z][A-Z_\d]*) = ", source):
        if heading:
            codes = found.setdefault(heading, [])
        else:
            codes.append(Code[name])
    return found


def page_text():
    lines = [INTRODUCTION]
    for heading, codes in groups().items():
        lines += [f"### {heading}", "", "| Code | Means |", "|---|---|"]
        lines += [*(f"| `{code}` | {code.meaning} |" for code in codes), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8", newline="\n")
