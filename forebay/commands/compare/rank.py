"""The `rank` command, which ranks the rows of a table or the points of a front."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.compare.rank_tables import read_ranking_columns, table_as_grid
from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error, input_error, suggest
from forebay.framework.files.documents import as_plain_data
from forebay.framework.store.result_files import is_netcdf
from forebay.results.analysis.topsis import Ranking, checked_weights, rank_by_topsis
from forebay.results.reports.ranking_report import RankingResult
from forebay.results.result import Comparison, Result, Run, open_run
from forebay.scenarios.series.header_words import fold_name


def rank(
    table: Any, *, minimize: str | Sequence[str] = (), weights: Mapping[str, float] | None = None
) -> Ranking:
    """Rank the rows of a table by TOPSIS, which measures each row's closeness to the ideal.

    Args:
        table: A CSV file, a workbook or a DataFrame, with a row for each option and a column of
            numbers for each measure. It may also be a run with a front, a comparison of one
            problem, or the file of either.
        minimize: The columns in which lower is better. Higher is better in the others. A run or
            a comparison does not take this argument.
        weights: A weight of 0 or more for each column, by name. A column that is left out weighs
            nothing. By default, the weights come from the entropy of each column.

    Returns:
        The ranking. Print it, or read its `weights`, `closeness`, `order` and `notes`.

    Raises:
        InputError: The table cannot be read, or `minimize` or `weights` does not match it.
    """
    given_weights = None if weights is None else as_plain_data(weights)
    minimized = [minimize] if isinstance(minimize, str) else list(minimize)
    if isinstance(table, str | PathLike) and is_netcdf(Path(table)):
        table = open_run(table)
    if isinstance(table, Result):
        if minimized:
            raise input_error(
                "a run or a comparison already says which of its scores are minimised",
                'Remove "minimize".',
                "minimize",
                code=Code.KEY_NOT_APPLICABLE,
            )
        return RankingResult.of(_rank_result(table, given_weights))
    rows, columns, notes = read_ranking_columns(
        table_as_grid(table), {fold_name(name) for name in (*minimized, *(given_weights or ()))}
    )
    spellings = {fold_name(name): name for name in columns}
    for name in (name for name in minimized if fold_name(name) not in spellings):
        raise input_error(
            f'there is no column of numbers "{name}"',
            suggest(name, columns, "columns"),
            "minimize",
            code=Code.UNKNOWN_COLUMN,
        )
    given_weights = given_weights and {
        spellings.get(fold_name(name), name): weight for name, weight in given_weights.items()
    }
    lower = [spellings[fold_name(name)] for name in minimized]
    return RankingResult.of(rank_by_topsis(rows, columns, lower, given_weights, notes))


def _rank_result(result: Result, weights: Mapping[str, Any] | None) -> Ranking:
    if isinstance(result, Comparison):
        if weights is not None:
            known = (each.ranking.weights for each in result._findings.problems if each.ranking)
            checked_weights(weights, [name for each in known for name in each])
        rankings = [each.ranking for each in result._with_weights(weights).problems]
        if len(rankings) == 1 and rankings[0]:
            return rankings[0]
    elif isinstance(result, Run) and (front := result.front).sizes["point"] > 1:
        names = front["objective"].values.tolist()
        minimized = [
            name for name, x in zip(names, front["sense"].values, strict=True) if x == "minimize"
        ]
        points = [str(point) for point in front["point"].values]
        return rank_by_topsis(
            points, dict(zip(names, front["score"].values.T, strict=True)), minimized, weights
        )
    remedy = "Name a table, a run with a front, or a comparison of one problem."
    raise file_error(
        result._file,
        "this result does not hold a single table to rank",
        remedy,
        code=Code.WRONG_KIND_OF_FILE,
    )
