"""A ranking by TOPSIS, as tables and as the text that `rank` prints."""

from dataclasses import dataclass

from forebay.results.analysis.topsis import Ranking
from forebay.results.reports.sections import Section, Table
from forebay.results.reports.terminal_text import write_text


@dataclass(frozen=True)
class RankingResult(Ranking):
    """A ranking that prints as its tables."""

    @staticmethod
    def of(ranking: Ranking) -> "RankingResult":
        return RankingResult(**vars(ranking))

    def __str__(self) -> str:
        tables = Section("Ranking", tables=ranking_tables(self))
        return write_text([tables, Section("Notes", self.notes)])


def ranking_tables(ranking: Ranking, prefix: str = "") -> list[Table]:
    places = [
        [name, place, round(ranking.closeness[name], 6)] for name, place in ranking.places.items()
    ]
    weights = [
        [name, "lower" if name in ranking.minimized else "higher", round(weight, 6)]
        for name, weight in ranking.weights.items()
    ]
    note = "Closeness is 1 at the ideal. A rank is no test of a difference."
    return [
        Table(
            f"{prefix}Ranking", ["By TOPSIS", "Rank", "Closeness"], places, note=note, decimals=3
        ),
        Table(f"{prefix}Weights", ["Criterion", "Better is", "Weight"], weights, left=2, digits=3),
    ]
