"""What a run stores of one point of its front, for when the point cannot be simulated."""

from forebay.framework.store.result_files import Groups
from forebay.results.files.archive import as_json, stored_values
from forebay.results.reports.sections import Section, Table


def stored_point_section(groups: Groups, point: int) -> Section:
    values, own = stored_values(groups, point), groups["/front"].sel(point=point)
    scores = zip(own["objective"].values.tolist(), own["score"].values.tolist(), strict=True)
    rows = [
        [path, x if isinstance(x, int | float | str) else as_json(x)] for path, x in values.items()
    ]
    tables = [
        Table("Objectives", ["Objective", "Value"], list(scores), digits=7),
        Table("Values", ["Path", "Value"], rows, digits=7),
    ]
    return Section(f"Point {point}", tables=tables)
