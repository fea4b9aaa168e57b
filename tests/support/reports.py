"""A small ensemble whose reports can be worked out by hand."""

import forebay
from tests.support.basins import one_dam

QUIET = {"progress": False, "workers": 1}


def rivers_study(folder, rivers, weights=None, dam=None, **keys):
    """An empty dam and a town that wants 4, for three months of which the first is warm-up.

    Each of the `rivers` is the steady inflow of one scenario.
    """
    names, row = ",".join(f"river_{x}" for x in rivers), ",".join(map(str, rivers))
    (folder / "rivers.csv").write_text("\n".join([names, row, row, row]))
    basin = one_dam(
        dam={"initial": 0, "inflow": "river", **(dam or {})},
        town={"demand": 4},
        series={"river": [5, 5, 5]},
        time={"step": "month", "start": "2001-01-01", "steps": 3, "warmup": 1},
    )
    train = {"type": "file", "path": str(folder / "rivers.csv"), "weights": weights}
    keys.setdefault("objectives", {"short": {"minimize": "sum(shortage(town))"}})
    keys["scenarios"] = {"train": train, **keys.get("scenarios", {})}
    return forebay.Study(simulator={"type": "network", "basin": basin}, **keys)


def page_text(result):
    """The paragraphs, notes and code of a result's page."""
    return "\n".join(
        text
        for section in result._sections()
        for text in (*section.paragraphs, *(table.note for table in section.tables), *section.code)
    )
