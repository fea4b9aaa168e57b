"""The stages of a run. Raising a finished run's budget starts a new search from its best."""

import base64
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forebay.commands.search.starting import best_first
from forebay.framework.arrays import Floats
from forebay.framework.contracts.scores import Scores
from forebay.framework.search.history import History
from forebay.results.analysis.run import search_stages
from forebay.results.result import Run


@dataclass(frozen=True)
class PriorEvaluations:
    """The evaluations before a stage, without any polish."""

    arrays: Mapping[str, Any]

    @staticmethod
    def of(run: Run) -> "PriorEvaluations":
        history = run.history
        signs = np.where(history["sense"].values == "maximize", -1.0, 1.0)
        columns = [history["score"].values * signs]
        columns += [history["violation"].values] if "violation" in history else []
        table = np.hstack(columns)
        searched = history["kept"].values <= run.evaluations
        return PriorEvaluations(
            {
                "table": np.where(np.isnan(table), np.inf, table),
                "failures": history["failure"].values - 1,
                "causes": history["cause"].values.astype(str),
                "kept": history["kept"].values[searched] - 1,
                "candidates": history["decisions"].values[searched],
                "keeps_every": np.array(history.attrs["keeps_every"]),
                "known": best_first(run),
                "best": run["score"].values * signs,
                "best_violation": np.array(run["violation"].sum() if "violation" in history else 0),
                "stages": np.array(json.dumps(search_stages(run._groups))),
            }
        )

    @property
    def count(self) -> int:
        return len(self.arrays["table"])

    @property
    def known(self) -> Floats:
        """The candidates to go on from, best first."""
        return self.arrays["known"]

    @property
    def best_scores(self) -> tuple[Floats, float | None]:
        """The best candidate's objectives, and its total violation unless the journal is old."""
        return self.arrays["best"], self.arrays.get("best_violation")

    def restore_into(self, history: History) -> None:
        arrays = self.arrays
        history.restore(
            Scores(*np.split(arrays["table"], [history.goals[0]], axis=1)),
            dict(zip(arrays["failures"].tolist(), arrays["causes"].tolist(), strict=True)),
            dict(zip(arrays["kept"].tolist(), arrays["candidates"], strict=True)),
        )
        history.keeps_every = int(arrays["keeps_every"])

    def as_text(self) -> str:
        np.savez_compressed(buffer := io.BytesIO(), **self.arrays)
        return base64.b64encode(buffer.getvalue()).decode()

    @staticmethod
    def from_text(text: str) -> "PriorEvaluations":
        return PriorEvaluations(
            dict(np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False))
        )


@dataclass(frozen=True)
class SearchStage:
    budget: int  # with the earlier evaluations
    earlier: PriorEvaluations | None = None
