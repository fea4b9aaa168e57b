"""The codes of errors and warnings, by which a program can tell them apart.

A message may be worded differently in a later release. A code is never renamed or used again for
something else. docs/errors.md is written from this list.
"""

from enum import StrEnum
from typing import Self


class Code(StrEnum):
    """A kind of fault. Its value is the code, and `meaning` says when it is given."""

    meaning: str

    def __new__(cls, code: str, meaning: str = "") -> Self:
        member = str.__new__(cls, code)
        member._value_, member.meaning = code, meaning
        return member

    # Files
    FILE_NOT_FOUND = "file-not-found", "A file or folder does not exist."
    FILE_UNREADABLE = "file-unreadable", "A file exists, but cannot be opened."
    FILE_DAMAGED = "file-damaged", "A file is cut short or corrupted."
    FILE_EXISTS = "file-exists", "Writing there would destroy a file or an unfinished run."
    FILE_IN_USE = "file-in-use", "Another run is writing the same file."
    CANNOT_WRITE = "cannot-write", "A file cannot be written, as when the disk is full."
    WRITTEN_ELSEWHERE = "written-elsewhere", "A file was kept, so the new one has another name."
    WRONG_KIND_OF_FILE = "wrong-kind-of-file", "A file or result is not of the kind needed here."
    ENCODING = "encoding", "The encoding of a text file is unknown, mixed, or had to be guessed."
    YAML_SYNTAX = "yaml-syntax", "A file or a value is not valid YAML."
    UNSUPPORTED_FORMAT = "unsupported-format", "A file's format version is not one that is read."
    TOO_LARGE = "too-large", "An input is over a limit of size."

    # Keys, names and values
    UNKNOWN_KEY = "unknown-key", "A key is not one of those that can be written there."
    MISSING_KEY = "missing-key", "A key, an argument or a value that is needed has not been given."
    CONFLICTING_KEYS = "conflicting-keys", "Two keys or arguments cannot be given together."
    KEY_NOT_APPLICABLE = "key-not-applicable", "A key or argument does not apply in this case."
    DUPLICATE = "duplicate", "A key, a name or a level is given twice."
    INVALID_NAME = "invalid-name", "A name has characters that it cannot have, or is reserved."
    UNKNOWN_NAME = "unknown-name", "A node, scenario, sheet or other named thing does not exist."
    UNKNOWN_PATH = "unknown-path", "A path, such as `dam.capacity`, names no value."
    UNKNOWN_TYPE = "unknown-type", "A `type` is not one that is built in or installed."
    INVALID_VALUE = "invalid-value", "A value is not of the form that is needed there."
    OUT_OF_RANGE = "out-of-range", "A number is too small, too large or not finite."
    WRONG_LENGTH = "wrong-length", "A list or a series has too many or too few numbers."
    INVALID_BOUNDS = "invalid-bounds", "Lower and upper bounds leave no value that is allowed."
    UNKNOWN_UNIT = "unknown-unit", "A unit is not known, or could mean two things."
    WRONG_UNIT = "wrong-unit", "A unit does not suit its value, or contradicts another."
    SUSPICIOUS_VALUE = "suspicious-value", "A value is allowed, but is unlikely to be meant."
    COMMAND_LINE = "command-line", "A command's arguments or flags cannot be understood."

    # Series and dates
    TABLE_LAYOUT = "table-layout", "The header, the dates or the rows of a table cannot be found."
    UNKNOWN_COLUMN = "unknown-column", "The series have no column of that name."
    INVALID_DATE = "invalid-date", "A date cannot be read."
    AMBIGUOUS_DATE = "ambiguous-date", "A date or a year could be read in two ways."
    INVALID_NUMBER = "invalid-number", "A cell or a field does not hold a number."
    AMBIGUOUS_NUMBER = "ambiguous-number", "A mark could be a decimal point or separate thousands."
    MISSING_DATA = "missing-data", "A series has a gap, a blank, or a code for a missing value."
    SEVERAL_SERIES = "several-series", "A table holds several stations or parameters in one column."
    DUPLICATE_DATE = "duplicate-date", "A table has two rows for one date."
    DATES_NOT_COVERED = "dates-not-covered", "The dates that are needed and those given differ."
    WRONG_TIME_STEP = "wrong-time-step", "The time step or calendar does not suit the run."
    RECORD_TOO_SHORT = "record-too-short", "The record is too short for what is asked of it."
    UNSUITABLE_RECORD = "unsuitable-record", "The record lacks what is needed, such as a drought."

    # Networks
    INVALID_LINK = "invalid-link", "Water cannot be sent from or to a node of that type."
    NETWORK_LOOP = "network-loop", "A loop of links would let water earn or count by circling."
    INVALID_CURVE = "invalid-curve", "A curve's points do not rise, or do not pair up."
    INCONSISTENT_VALUES = "inconsistent-values", "Two values contradict each other."
    LOST_IN_ROUNDING = "lost-in-rounding", "Numbers differ so much in size that some would be lost."
    UNREACHABLE = "unreachable", "No water can get to a demand."
    DEAD_END = "dead-end", "Nothing leaves a node."
    NO_OUTLET = "no-outlet", "A flood or a surplus would have no way out."
    NEVER_SERVED = "never-served", "A demand, or a tier of one, can never be served."
    ONLY_SURPLUS = "only-surplus", "A demand or a link gets water only when there is a surplus."

    # Expressions
    EXPRESSION_SYNTAX = "expression-syntax", "An expression cannot be read."
    UNKNOWN_FUNCTION = "unknown-function", "An expression calls a function that it cannot use."
    WRONG_ARGUMENTS = "wrong-arguments", "A function is given arguments that it does not take."
    NOT_ONE_NUMBER = "not-one-number", "One number is needed, but there is one for each step."
    NOT_A_COMPARISON = "not-a-comparison", "A constraint does not compare two things."
    NOT_FINITE = "not-finite", "An expression, a formula or a score is not a finite number."
    CIRCULAR_FORMULA = "circular-formula", "Release formulas depend on one another in a circle."

    # Studies and commands
    SET_TWICE = "set-twice", "Two parts of a study set the same path."
    VALUE_OVERRIDDEN = "value-overridden", "A value gives way to one of higher precedence."
    NO_EFFECT = "no-effect", "A value or a decision has no effect on the result."
    SETTING_REPLACED = "setting-replaced", "A command puts something else in a setting's place."
    SETTING_REFUSED = "setting-refused", "A command cannot take one of the study's settings."
    NOTHING_TO_DO = "nothing-to-do", "There is nothing to search, bound, test or compare."
    UNSUITABLE_SIMULATOR = "unsuitable-simulator", "The simulator cannot do what is asked."
    UNSUITABLE_OPTIMIZER = "unsuitable-optimizer", "The optimizer cannot take this study."
    UNSUITABLE_DECISION = "unsuitable-decision", "A type of decision cannot set that path."
    NOT_LINEAR = (
        "not-linear",
        "A limit is not linear, or a programme cannot take a term or a value.",
    )
    PLANNING_CHOSEN = "planning-chosen", "A basin runs in the planning simulator for `carry_over`."
    OPTIMISTIC_QUANTILE = "optimistic-quantile", "A quantile picks out the favourable scenarios."
    TEST_NOT_UNSEEN = "test-not-unseen", "Test scenarios are among the training scenarios."
    TEST_SET_CHANGED = "test-set-changed", "The scenarios are not those that a run was tested on."
    OVERFITTED = "overfitted", "The rule that was found does much worse on the test scenarios."
    NOT_COMPARABLE = "not-comparable", "Policies differ too much to be tested side by side."
    ASSUMPTION = "assumption", "Something was not given, and the message says what was assumed."
    STUDY_CHANGED = "study-changed", "A run cannot be resumed, since its study or model differs."
    UNTRUSTED_CODE = "untrusted-code", "A result names code that this command will not run."

    # Plug-ins and other people's models
    NOT_INSTALLED = "not-installed", "A package or a program that is needed is not installed."
    CANNOT_LOAD = "cannot-load", "A plug-in or a model cannot be imported or started."
    BROKEN_CONTRACT = "broken-contract", "A plug-in does not do what its contract requires."
    PLUGIN_REFUSED = "plugin-refused", "A plug-in has refused its input, in its own words."
    TEMPLATE_SYNTAX = "template-syntax", "A PEST template or instruction file cannot be read."
    FIELD_TOO_NARROW = "field-too-narrow", "A number does not fit its field in a template."
    NOT_REPEATABLE = "not-repeatable", "A model gives different answers for the same values."

    # Runs that could not finish
    SIMULATION_FAILED = "simulation-failed", "A simulation could not be completed."
    OUT_OF_MEMORY = "out-of-memory", "The machine has too little memory for this run."
    ALL_FAILED = "all-failed", "Every evaluation failed."
    WORKER_FAILED = "worker-failed", "A worker, or a Dask cluster, failed or could not be reached."
    INTERRUPTED = "interrupted", "Ctrl-C or SIGTERM stopped a command before it had finished."
    UNEXPECTED_ERROR = "unexpected-error", "A defect in Forebay or in a plug-in stopped a command."
