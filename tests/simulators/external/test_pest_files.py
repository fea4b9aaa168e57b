import numpy as np
import pytest

from forebay.simulators.external.coupling import EvaluationFailed
from forebay.simulators.external.instructions import Instructions
from forebay.simulators.external.number_fields import format_for_field, fortran_number
from forebay.simulators.external.templates import Template, narrowest_fields
from tests.support.basins import faults


@pytest.mark.parametrize(
    ("number", "width", "toward", "text"),
    [
        (3.14159265, 6, 0, "3.1416"),
        (3.14159265, 6, -1, "3.1415"),
        (-3.14159265, 6, 1, "-3.141"),
        (12345.678, 6, 0, "12346."),
        (123456789.0, 7, 0, "1.235e8"),
        (0.000012345, 7, 0, "1.23e-5"),
        (9.99996, 5, 0, "10.0"),
        (5.0, 12, 0, "5.0"),
        (0.1 + 0.2, 25, 0, "0.30000000000000004"),
        (1e-30, 4, 0, "0.0"),
        (123456.0, 4, 0, None),
    ],
)
def test_a_number_in_a_field(number, width, toward, text):
    assert format_for_field(number, width, toward) == text


def test_what_fitted_once_fits_again_unchanged_and_rounds_the_way_asked():
    rng = np.random.default_rng(1)
    for number in (rng.normal(size=500) * 10.0 ** rng.integers(-12, 12, 500)).tolist():
        width = int(rng.integers(8, 26))
        low, near, high = (float(format_for_field(number, width, toward)) for toward in (-1, 0, 1))
        assert low <= number <= high and near in (low, high)
        assert all(float(format_for_field(near, width, toward)) == near for toward in (-1, 0, 1))


def test_numbers_as_fortran_writes_them():
    texts = ["1.0D+03", "-.5d-1", "0.25-100", "12.", "+3E2", "*****", "1_0", "1-2", ""]
    assert list(map(fortran_number, texts)) == [1000, -0.05, 0.25e-100, 12, 300, *[None] * 4]


def filled(tmp_path, raw, **values):
    (tmp_path / "a.tpl").write_bytes(raw)
    template = Template(tmp_path / "a.tpl", {name.casefold(): name for name in values})
    return template.fill(values, narrowest_fields([template]))


def test_a_template_keeps_every_other_byte_and_gives_one_value_the_same_digits(tmp_path):
    raw = b"\xef\xbb\xbfPTF $\r\nd\xe9bit $  Q     $,$q $\r\n$n$ $ c[1] $ $kind  $"
    assert filled(tmp_path, raw, q=2 / 3, n=12, c=np.array([1.0, 2.5]), kind="open") == (
        b"d\xe9bit       0.67,0.67\r\n 12      2.5     open"
    )


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (b"flow ~q~", 'a.tpl:1: the first line is not "ptf"'),
        (b"ptf ~\n\nabout ~3", 'a.tpl:3: a "~" here does not enclose a name'),
        (b"ptf ~\n~q~", "a.tpl:2: 12345.0 does not fit the 3 characters"),
        (b"ptf ~\n~q[2]   ~", 'a.tpl:2: "q" has no item 2'),
    ],
)
def test_a_faulty_template(tmp_path, raw, words):
    assert words in faults(lambda: filled(tmp_path, raw, q=12345.0))[0]


OUTPUT = """\
\fSTEP 10 (13 ITERATIONS) STRESS
X = 1.05 VALUE = 4.5E+03
STEP 10 (BACK) STRAIN
X = 1.05 VALUE = 2.5D-03, 7;8
1236.5678495.000-900.000
   peak   11.5   ***** 3
"""


def read(tmp_path, instructions):
    (tmp_path / "a.ins").write_text(f"pif %\n{instructions}")
    (tmp_path / "a.out").write_bytes(OUTPUT.replace("\n", "\r\n").encode())
    return Instructions(tmp_path / "a.ins").read(tmp_path / "a.out")


@pytest.mark.parametrize(
    ("instructions", "found"),
    [
        (
            "%STEP 10% %STRAIN%\nl1 %=% !x! %=% !a! !b! %;% !c!",
            {"x": 1.05, "a": 0.0025, "b": 7, "c": 8},
        ),
        ("l5 [a]1:8 [b]9:16\n& [c]17:24", {"a": 1236.567, "b": 8495, "c": -900}),
        ("L2 W W !a! w w w !b!", {"a": 1.05, "b": 4500}),
        ("l2 (a)6:6 t16 !b!\n\n%peak% !c! !dum! !d!", {"a": 1.05, "b": 4500, "c": 11.5, "d": 3}),
        ("l6 w w !a!", {"a": 11.5}),
    ],
)
def test_instructions(tmp_path, instructions, found):
    assert read(tmp_path, instructions) == found


@pytest.mark.parametrize(
    ("instructions", "words"),
    [
        ("%peak% !a! !b!", 'a.out:6: "b" is *****: the number was too wide'),
        ("l1\n%nowhere% !a!", 'a.out:1: No later line has "nowhere". (a.ins:3)'),
        ("l9 !a!", "The file ends at line 6"),
        ("l1 %STRAIN% !a!", 'a.out:1: The rest of this line has no "STRAIN"'),
        ("l2 !a!", '"a" is "X", which is not a number'),
        ("l5 [a]40:50", '"a" is blank'),
        ("l6 (a)1:3", "in columns 1 to 3"),
    ],
)
def test_an_output_that_does_not_match(tmp_path, instructions, words):
    with pytest.raises(EvaluationFailed) as raised:
        read(tmp_path, instructions)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("instructions", "words"),
    [
        ("!a!", "a.ins:2: this instruction does not say which line"),
        ("l1 !a!\nl1 !a!", 'a.ins:3: "a" is read twice'),
        ("l1 [a]9:1", "is not an instruction"),
        ("%open !a!", "not closed"),
        ("l1 l1 !a!", "must come first"),
        ("l1", "reads no number"),
    ],
)
def test_faulty_instructions(tmp_path, instructions, words):
    assert words in faults(lambda: read(tmp_path, instructions))[0]
