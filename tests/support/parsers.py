"""Each of our parsers behind one call, for fuzzing. Bad input may raise only a located InputError.

Run `pip install atheris`, and then `python -m tests.support.parsers NAME -max_total_time=300`.
"""

import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

SEEDS = {
    "expression": [
        b"msi(town) + 2 * sum(abs(storage(dam)[-1] - dam.capacity) ** 2) if 1 < 2 else 0",
        b'quantile(clip(supply("town"), 0, 1e3), 0.5) / reliability(town, level=0.8)',
    ],
    "formula": [b"clip(0.5 * inflow[-1] + sin(month) * storage(dam), 0, required(town))"],
    "series": [
        b"date,river\n2001-01-01,1.5\n2001-02-01,2\n2001-03-01,0\n",
        b'Title\n\nMonth;River (m3/s)\n31.01.2001;"1.234,5"\n28.02.2001;2,5\nTotal;3\n',
        b"year\tmonth\triver\n1380\t1\t4\n1380\t2\t5\n",
        b"WY,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep\n1972/73,1,2,3,4,5,6,7,8,9,1,2,3\n",
        b"t river\n1-Oct-1972 3\nNovember-1972 4\n19721201 5\n10/31/1973T12:00 1\n",
    ],
    "agency": [
        b"id,DATE TIME,river\n1,20030101 0000,1\n1,20030201 0000,2\n1,20030301 0000,3\n\n\n\n",
        b"id,t,river\n1,200301010000,1\n1,200302010000,---\n1,200303010000,3\n2,200301010000,7\n",
        b"# site 01\nsite_no\tdatetime\ttz_cd\triver\n5s\t20d\t6s\t14n\n"
        b"01\t2021-11-07 01:00\tEDT\t4\n01\t2021-11-07 01:00\tEST\tIce\n"
        b"01\t2021-11-07 02:00\tEST\t-1\n",
        b"station,name,river\ndataType,units,m3/s\n2003-01,1\n2003-02,,M\n2003-03,2\n\nNote 1\n",
        b"#SANR1|*|RINVAL-777|*|CNAMEriver|*|\n"
        b"#LAYOUT(timestamp,value)|*|\n20030101 1\n20030201 -777\n",
        b"Zero:\n01.01.1990;4,5\nValues:\n13.01.2003 00:00; 1,5\n13.02.2003 00:00; 2\n",
        b"Date         Time  a b  river\n1 Jan 2003  24:00    1    2.5\n"
        b"2 Jan 2003  24:00         3.5\n",
        b"year,doy,hour,min,river\n2003,1,0,15,1\n2003,1,0,30,2\n\n"
        b"year,doy,hour,min,river\n2003,2,0,0,2\n",
        b"Year 2003/04\nDay,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep\n"
        b"1,1,2,3,4,5,6,7,8,9,1,2,3\n31,1,,3,4,,6,,8,,1,2,\n",
        b"2003\n," + ",".join(map(str, range(1, 32))).encode() + b"\nJan,1,2\nFeb,3,4\n",
        b"date," + ",".join(f"q{day}" for day in range(1, 32)).encode() + b"\n2003-02,1,2\n",
        b"2003 1 1 4.5\n2003 2 1 5\n2003 3 1 6\n",
    ],
    "template": [b"ptf ~\npipe ~x      ~ ~y[0]   ~\n"],
    "instructions": [b"pif @\n@flow@ w !peak!\nl1 t3 [a]1:4 (b)5:9\n& @,@ !dum!\n"],
}
_OUTPUT = "head\nflow of 1.5D+03 x\n12.5 7.25 , 3\n*****\n"


def _scored(objective="msi(town)", **dam):
    import forebay
    from tests.support.basins import one_dam

    of = one_dam(3, dam=dam | {"spill_to": "sea"})
    study = forebay.Study(
        simulator={"type": "network", "basin": of}, objectives={"it": {"minimize": objective}}
    )
    try:
        forebay.simulate(study)
    except forebay.RunError as error:
        assert "not a finite number" in str(error)


def _series(file):
    import forebay

    nodes = {"river": {"type": "junction", "inflow": "river"}}
    forebay.Basin(time={"step": "month"}, series=str(file), nodes=nodes)


def _agency(file):
    """Survey the file as `check` does, and then read it with options that its length chooses."""
    import forebay
    from forebay.commands.check import _describe_series

    with suppress(forebay.InputError):
        _describe_series(file)
    size = file.stat().st_size
    options = [
        {"fill": "linear", "missing": [-1, "x"]},
        {"where": {"id": 1}, "fill": "previous"},
        {"columns": ["river"], "first_year": 2003, "dated_at": "end"},
        {"columns": ["year", "month", "day", "river"], "dates": "day-first"},
    ][size % 4]
    nodes = {"river": {"type": "junction", "inflow": {"value": "river", "unit": "m3/s"}}}
    time = {"step": ("day", "week", "month", "dekad", "hour", "4 h")[size % 6]}
    forebay.Basin(time=time, series={"path": str(file), **options}, nodes=nodes)


def _template(file):
    from forebay.simulators.external.templates import Template, narrowest_fields

    template = Template(file, {})
    values = {each.path: 1234.5678 if each.item is None else [-1e-7] for each in template.fields}
    template.fill(values, narrowest_fields([template]))


def _instructions(file):
    from forebay.simulators.external.coupling import EvaluationFailed
    from forebay.simulators.external.instructions import Instructions

    file.with_name("out").write_text(_OUTPUT)
    try:
        Instructions(file).read(file.with_name("out"))
    except EvaluationFailed as error:
        assert f"{file.name}:" in str(error)


def parse(kind, data, folder):
    """Gives the faults, each of which has its place and a remedy."""
    import forebay

    text, file = data.decode("utf-8", "replace"), folder / "river.txt"
    file.write_bytes(data)
    readers = {
        "expression": lambda: _scored(text),
        "formula": lambda: _scored(release={"formula": text}),
        "series": lambda: _series(file),
        "agency": lambda: _agency(file),
        "template": lambda: _template(file),
        "instructions": lambda: _instructions(file),
    }
    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", forebay.InputWarning)
            readers[kind]()
    except forebay.InputError as error:
        assert all(
            x.file and (x.line or x.key or x.file == str(file)) and x.remedy for x in error.faults
        ), error.faults
        return [str(fault).encode().decode() for fault in error.faults]
    return []


if __name__ == "__main__":
    import atheris

    kind, flags = sys.argv[1], sys.argv[2:]
    with tempfile.TemporaryDirectory() as name:
        folder, corpus = Path(name), Path(name) / "corpus"
        corpus.mkdir()
        with atheris.instrument_imports(
            include=["forebay"], exclude=["forebay.simulators.network"]
        ):
            for at, seed in enumerate(SEEDS[kind]):
                (corpus / str(at)).write_bytes(seed)
                parse(kind, seed, folder)
        atheris.Setup(
            [sys.argv[0], str(corpus), "-max_len=400", *flags],
            lambda data: parse(kind, data, folder),
        )
        atheris.Fuzz()
