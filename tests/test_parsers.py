"""Bad input always gets a located message: what fuzzing has found, and a seeded sample of more."""

import random

import pytest

from tests.support.parsers import SEEDS, parse


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("series", b"year\tmonth\triver\n1380\t1\t4\n1\xb380\t2\t5\n"),  # a raised 3 is no digit
        ("series", b"date,river\n" + b"1" * 5000 + b",4\n2,5\n"),
        (
            "agency",
            b"Date        a  river\n2003-01-01  1    2\n            4    3\n",
        ),  # no first cell
    ],
    ids=lambda value: value[:20],
)
def test_what_once_crashed(kind, data, tmp_path):
    assert parse(kind, data, tmp_path)


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_input(kind, tmp_path):
    rng, refused = random.Random(1), 0
    assert parse(kind, SEEDS[kind][0], tmp_path) == []
    for _ in range(60):
        data = bytearray(rng.choice(SEEDS[kind]))
        at = rng.randrange(len(data))
        data[at : at + rng.randrange(3)] = rng.choices(
            b"~@![](),.;\"'-09e \n\0\xff", k=rng.randrange(3)
        )
        refused += bool(parse(kind, bytes(data), tmp_path))
    assert refused > 5
