"""Finding the folders of the absolute paths in a message or a command."""

import re
from pathlib import Path

from forebay.framework.files.paths import is_folder

ROOT = r"(?:[A-Za-z]:[\\/]|\\\\|/)"

_QUOTES = "'\"`\u2018\u201c"
# After a colon, two slashes begin a web address.
_START = re.compile(rf"(?:(?<![^\s=(\[{{<>|,;{_QUOTES}])|(?<=:)(?!//)|(?<=file:)){ROOT}[\\/]*+")
_NAME = re.compile(r"([^/\\\n]{1,255}+)([/\\]++)")

# A HEC-DSS record has six parts. The fifth is an interval, a time or nothing.
_DSS_PART = r"""[^/\\\n'"`]{0,255}+(?<! )/"""
DSS_RECORD = re.compile(
    rf"/(?:{_DSS_PART}){{4}}"
    r"(?:~?\d+ ?(?:sec|min|hour|day|week|mon|year)[a-z]*|(?:ir|semi|tri)-[a-z]+"
    rf"|\d\d[a-z]{{3}}\d{{4}}[:\d]*|\*)?/{_DSS_PART}(?!\w)",
    re.IGNORECASE,
)

_ORDINARY = re.compile(r"""[^\s'"`:,;()<>|=]+""")
_PAST_THE_PATH = re.compile(r"""[:"`<>|\u201d]|['\u2019](?!\w)|^\s|[\s=(\[{,;]$""")
_FILE_AND_MORE = re.compile(r"\.[A-Za-z]\w{0,3}[\s,;)]")
_PROSE_OR_OPTION = re.compile(r" [a-z]\S* [a-z]| --?\w|[.;] [a-z]|=")
_LEADS_TO_A_FILE = re.compile(  # by further folders, none of which reads like a sentence
    r"(?:(?![^/]{0,255} [a-z][^\s/]* [a-z])[^/\n:]{1,255}+/){0,30}?[^\s/]{1,255}\.[A-Za-z]"
)


def cut_folders(text: str, looks_on_disk: bool) -> str:
    """Leave only the last name of each absolute path.

    Where a space may end a path or be inside it, the disk can tell, and otherwise the words must.
    """
    kept, done, at = [], 0, 0
    while root := _START.search(text, at):
        if record := DSS_RECORD.match(text, root.start()):
            at = record.end()
            continue
        at = _end_of_folders(text, root, looks_on_disk)
        if at > root.end():
            kept.append(text[done : root.start()])
            done = at
    return "".join(kept) + text[done:]


def _end_of_folders(text: str, root: re.Match[str], looks_on_disk: bool) -> int:
    start, at = root.span()
    is_quoted = start > 0 and text[start - 1] in _QUOTES
    is_local = looks_on_disk and not root[0].startswith(("\\\\", "//"))  # a server may not answer
    while name := _NAME.match(text, at):
        if not (
            _reads_as_a_folder(name, is_quoted)
            or (
                is_local
                and name[1] == name[1].strip()
                and is_folder(Path(text[start : name.end()]))
            )
        ):
            break
        at = name.end()
    return at


def _reads_as_a_folder(match: re.Match[str], is_quoted: bool) -> bool:
    (name, separator), text = match.groups(), match.string
    if _ORDINARY.fullmatch(name):
        return True
    if _PAST_THE_PATH.search(name) or (not is_quoted and _FILE_AND_MORE.search(name)):
        return False
    if is_quoted or "\\" in separator or " " not in name:
        return True
    is_a_program = text.endswith("/bin/", 0, match.start())  # and then come its arguments
    is_prose = is_a_program or _PROSE_OR_OPTION.search(name)
    return not is_prose and _LEADS_TO_A_FILE.match(text, match.end()) is not None
