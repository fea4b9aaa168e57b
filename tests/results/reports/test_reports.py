import base64
import csv
import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import openpyxl
import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, reservoir
from tests.support.models import python_study

pytestmark = pytest.mark.slow

INDEX_NAMES = ["<b>x</b>", "=1+1", "a$b_c", "سد کوثر", "_a$\\x$ & 5%--[1]"]
KINDS = ("simulation", "run", "front", "stress", "comparison", "own model", "rules")
QUIET = {"progress": False, "workers": 1}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, (dam, *users) = tmp_path_factory.mktemp("reports"), INDEX_NAMES
    zones = {"low": {"top": 0, "penalty": 9}, "high": {"penalty": 1}}
    nodes = {dam: reservoir(40, 20, inflow=[30] * 4 + [0] * 8, zones=zones), "sea": OUTLET}
    nodes |= {name: demand(3, 5 + at) for at, name in enumerate(users)}
    time = {"step": "month", "start": "2001-01-01", "steps": 36}
    links = [{"from": dam, "to": name} for name in (*users, "sea")]
    named = forebay.Basin(name="</title><script>x()</script>", time=time, nodes=nodes, links=links)
    keys = {
        "simulator": {"type": "network", "basin": named},
        "decisions": {
            "=A1": {"type": "monthly", "sets": f"{dam}.zones.low.top", "bounds": [0, 40]}
        },
        "budget": 120,
    }
    goals = {name: {"minimize": f'msi("{name}")'} for name in users[:3:2]}
    one = dict(list(goals.items())[:1])
    sets = {"train": {"type": "record"}, "test": {"type": "record", "scale": {"demand": 1.2}}}
    run = forebay.optimize(
        forebay.Study(objectives=one, scenarios=sets, **keys), bound=True, **QUIET
    )
    both = forebay.Study(objectives=goals, **keys)
    methods = dict(zip(INDEX_NAMES, ["nsga2", "random", "spea2", "gde3", "smpso"], strict=True))
    own = python_study(folder, "def run(v): return {'cost': v['x'] ** 2}", budget=20)
    karun = forebay.copy_example("karun", folder / "karun").with_name("quadratic.yaml")
    made = [
        forebay.simulate(named),
        run,
        forebay.optimize(both, **QUIET),
        forebay.stress({INDEX_NAMES[0]: named, INDEX_NAMES[3]: run}, **QUIET),
        forebay.compare(both, optimizers=methods, seeds=2, **QUIET),
        forebay.optimize(own, **QUIET),
        forebay.optimize(karun, budget=40, **QUIET),
    ]
    for kind, result in zip(KINDS, made, strict=True):
        result.save(folder / f"{kind}.nc")
        forebay.report(folder / f"{kind}.nc", folder / f"{kind}.html")
    return folder


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=flags)


@pytest.mark.parametrize("kind", KINDS)
def test_it_opens_on_a_phone_with_nothing_fetched(results, browser, kind):
    page, seen = browser.new_page(viewport={"width": 360, "height": 700}, offline=True), []
    for event in ("request", "requestfailed", "console", "pageerror"):
        page.on(event, lambda each, event=event: seen.append(event))
    page.goto((results / f"{kind}.html").as_uri())
    assert seen == ["request"]  # for the page itself
    assert page.locator("h2").first.inner_text() == "The finding"
    assert page.evaluate(
        "document.images.length && [...document.images].every(x => x.naturalWidth)"
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("b, script").count() == 0
    if kind in ("simulation", "run", "comparison"):
        assert set(INDEX_NAMES) <= set(page.locator("td").all_inner_texts())


@pytest.mark.parametrize("kind", ["run", "comparison"])
def test_names_are_text_in_plots(results, kind):
    pictures = re.findall(r'base64,([^"]+)"', (results / f"{kind}.html").read_text("utf-8"))
    trees = [ElementTree.fromstring(base64.b64decode(each)) for each in pictures]
    assert set(INDEX_NAMES) <= {each.text for each in trees[0].iterfind(".//{*}text")}
    for figure in forebay.open_run(results / f"{kind}.nc").figures().values():
        figure.savefig(io.BytesIO(), dpi=30)  # \x between dollars would be an error in TeX
        assert all(x.get_ylabel() or x.get_xlabel() or not x.axison for x in figure.axes)


def test_the_finding_has_today_found_bound_and_test(results):
    run = forebay.open_run(results / "run.nc")
    (row,) = run.tables()["Objectives"].values.tolist()
    scores = [x["score"].item() for x in (run.today, run)]
    assert row[:4] == ["=1+1", "lower", *scores] and row[4] <= scores[1] + 1e-9
    assert row[5:] == run.test["score"].values.ravel().tolist()


def test_shortages_by_year_by_hand():
    nodes = {"dam": reservoir(150, 150), "town": demand(10, 1)}
    result = forebay.simulate(basin(nodes, ["dam>town"], 24))
    assert result.tables()["Shortage by year (%)"].values.tolist() == [[2001, 0], [2002, 75]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_workbook_has_numbers_and_text_and_no_formula(results, kind, tmp_path):
    forebay.export(results / f"{kind}.nc", tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert {"n", "s"} <= {cell.data_type for cell in cells} <= {"n", "s", "d"}
    if kind == "run":
        assert set(INDEX_NAMES) <= {cell.value for cell in cells}
        stored = forebay.open_run(results / "run.nc")["storage"].values.ravel()
        assert [x.value for x in book["storage (Mm3)"]["B"][1:]] == pytest.approx(stored)


def test_csv_files_guard_formulas_and_lose_nothing(results, tmp_path):
    (tmp_path / "t-indices.csv").write_text("mine")
    assert (
        "would be lost" in faults(lambda: forebay.export(results / "run.nc", tmp_path / "t.csv"))[0]
    )
    assert not (tmp_path / "t.csv").exists()
    forebay.export(results / "run.nc", tmp_path / "t.csv", overwrite=True)
    with (tmp_path / "t-supply-mm3.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.reader(file)) == ["Date", "'=1+1", *INDEX_NAMES[2:]]


def test_latex_escapes_names(results, tmp_path):
    forebay.export(results / "run.nc", tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text("utf-8")
    assert r"a\$b\_c" in text and r"\textless{}b\textgreater{}x" in text
    assert r"\_a\$\textbackslash{}x\$ \& 5\%-\kern0pt-{[}1]" in text


@pytest.mark.skipif(
    not (shutil.which("lualatex") and shutil.which("pdftotext")), reason="needs LuaLaTeX"
)
def test_latex_prints_names_as_typed(results, tmp_path):
    forebay.export(results / "run.nc", tmp_path / "t.tex")
    preamble = re.findall(r"^% (\\.*)", (tmp_path / "t.tex").read_text("utf-8"), re.M)
    paper = [r"\documentclass{article}", *preamble, r"\begin{document}\input{t}\end{document}"]
    (tmp_path / "p.tex").write_text("\n".join(paper))
    subprocess.run(
        ["lualatex", "-halt-on-error", "p"], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL
    )
    text = subprocess.check_output(["pdftotext", tmp_path / "p.pdf", "-"], text=True)
    assert all(name in text for name in INDEX_NAMES if name.isascii())
    assert "Missing character" not in (tmp_path / "p.log").read_text(errors="replace")


def test_only_our_own_page_is_replaced(results, tmp_path):
    page = tmp_path / "r.html"
    page.write_text("mine")
    assert "would be lost" in faults(lambda: forebay.report(results / "own model.nc", page))[0]
    forebay.report(results / "own model.nc", page, overwrite=True)
    forebay.report(results / "own model.nc", page)
    assert page.read_bytes() == (results / "own model.html").read_bytes()
