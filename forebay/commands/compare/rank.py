"""`rank`: any table's rows, or the points of a front."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.compare.rank_tables import criteria_in, grid_of
from forebay.framework.errors import file_error, input_error, suggest
from forebay.framework.files.documents import as_plain_data
from forebay.framework.store.result_files import is_netcdf
from forebay.results.analysis.topsis import Ranking, checked_weights, ranked
from forebay.results.reports.ranking_report import RankingResult
from forebay.results.result import Comparison, Result, Run, open_run
from forebay.scenarios.series.tables import fold_name


def rank(
    table: Any, *, minimize: str | Sequence[str] = (), weights: Mapping[str, float] | None = None
) -> Ranking:
    """Rank by TOPSIS: a CSV file, a workbook, a DataFrame, a run's front, or a comparison.

    Columns not to `minimize` are maximised. Without `weights`, they are weighed by their entropy.
    """
    given = None if weights is None else as_plain_data(weights)
    lower = [minimize] if isinstance(minimize, str) else list(minimize)
    if isinstance(table, str | PathLike) and is_netcdf(Path(table)):
        table = open_run(table)
    if isinstance(table, Result):
        if lower:
            raise input_error("a result knows which way is better", "Leave this out.", "minimize")
        return RankingResult.of(_of_a_result(table, given))
    rows, columns, notes = criteria_in(
        grid_of(table), {fold_name(name) for name in (*lower, *(given or ()))}
    )
    spelt = {fold_name(name): name for name in columns}
    for name in (name for name in lower if fold_name(name) not in spelt):
        raise input_error(
            f'there is no column of numbers "{name}"', suggest(name, columns, "columns"), "minimize"
        )
    given = given and {spelt.get(fold_name(name), name): weight for name, weight in given.items()}
    minimized = [spelt[fold_name(name)] for name in lower]
    return RankingResult.of(ranked(rows, columns, minimized, given, notes))


def _of_a_result(result: Result, weights: Mapping[str, Any] | None) -> Ranking:
    if isinstance(result, Comparison):
        if weights is not None:
            known = (each.ranking.weights for each in result._findings.problems if each.ranking)
            checked_weights(weights, [name for each in known for name in each])
        rankings = [each.ranking for each in result._with_weights(weights).problems]
        if len(rankings) == 1 and rankings[0]:
            return rankings[0]
    elif isinstance(result, Run) and (front := result.front).sizes["point"] > 1:
        names = front["objective"].values.tolist()
        lower = [
            name for name, x in zip(names, front["sense"].values, strict=True) if x == "minimize"
        ]
        points = [str(point) for point in front["point"].values]
        return ranked(
            points, dict(zip(names, front["score"].values.T, strict=True)), lower, weights
        )
    remedy = "Name a table, a run with a front, or a comparison of one problem."
    raise file_error(result._file, "there is no one table to rank here", remedy)
