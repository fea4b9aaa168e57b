"""The numbers of a run: its search, its front, and the found rule beside today's."""

import json
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.goal_scores import GoalScores, values_by_label
from forebay.results.analysis.rules import Branch, policy_trees, tree_facts
from forebay.results.analysis.solution import Solution, analyse_solution
from forebay.results.analysis.test_scores import ScoresOnTest, analyse_test_scores


@dataclass(frozen=True)
class Search:
    """How a search went."""

    optimizer: str
    reason: str  # why `auto` picked the optimizer; empty if the study named it
    ending: str
    evaluations: int
    failed: int
    first_failure: str
    polish_evaluations: int | None  # None if there was no polish
    polish_improved: bool
    variables: list[str]


@dataclass(frozen=True)
class Front:
    """The feasible solutions that no other beats in every objective."""

    objectives: list[str]
    points: list[list[float]]  # each point's scores
    compromise: int  # the number of a point, from 1
    hypervolume: float
    exact: bool  # whether the hypervolume is
    reference: dict[str, float]
    out_of_reach: list[str]  # the objectives in which no point is better than the reference

    def to_dict(self) -> dict[str, Any]:
        return {
            "front": [dict(zip(self.objectives, point, strict=True)) for point in self.points],
            "point": self.compromise,
            "hypervolume": self.hypervolume,
            "reference": dict(self.reference),
        }


@dataclass(frozen=True)
class RunOutcome:
    found: Solution
    today: Solution | None
    decisions: dict[str, Any]
    trees: dict[str, Branch]  # its policy trees, by path
    search: Search
    front: Front | None  # None with one objective, or if nothing was feasible
    test: ScoresOnTest | None
    bounds: dict[str, dict[str, Any]]  # by objective, as `bound` gives them
    bounds_sought: bool

    @property
    def todays_goals(self) -> GoalScores:
        return self.today.goals if self.today else GoalScores()

    def to_dict(self) -> dict[str, Any]:
        facts = self.found.to_dict() | {
            "decisions": deepcopy(self.decisions),
            "evaluations": self.search.evaluations,
            "failed": self.search.failed,
            "today": self.today.to_dict() if self.today else None,
            "optimizer": self.search.optimizer,
            "ending": self.search.ending,
        }
        if len(self.found.goals.objectives) > 1:
            facts |= self.front.to_dict() if self.front else {"front": []}
        if self.trees:
            facts["trees"] = {path: tree_facts(tree) for path, tree in self.trees.items()}
        if self.test:
            facts |= self.test.to_dict()
        if self.bounds_sought:
            facts["bound"] = deepcopy(self.bounds)
        return facts


def analyse_run(groups: Groups) -> RunOutcome:
    study, history = stored_input(groups, "study"), groups["/history"]
    return RunOutcome(
        found=analyse_solution(groups["/"], study),
        today=analyse_solution(groups["/today"], study) if "/today" in groups else None,
        decisions=stored_input(groups, "decisions"),
        trees=policy_trees(groups),
        search=_read_search(history, groups.get("/polish")),
        front=_read_front(groups["/front"]) if "hypervolume" in groups["/front"] else None,
        test=analyse_test_scores(groups) if "/test" in groups else None,
        bounds=json.loads(history.attrs.get("bounds", "{}")),
        bounds_sought="bounds" in history.attrs,
    )


def search_stages(groups: Groups) -> list[dict[str, Any]]:
    """List the settings and the end of each search in a run: one more for each rise in budget."""
    study, history = stored_input(groups, "study"), groups["/history"]
    last = {key: study.get(key) for key in ("budget", "stop", "start_from")}
    last |= {"ending": history.attrs["ending"], "evaluations": history.sizes["evaluation"]}
    return [*json.loads(history.attrs.get("earlier_stages", "[]")), last]


def _read_search(history: xr.Dataset, polish: xr.Dataset | None) -> Search:
    evaluations, failed = history.sizes["evaluation"], history.sizes["failure"]
    return Search(
        optimizer=history.attrs["optimizer"],
        reason=history.attrs["reason"],
        ending=history.attrs["ending"],
        evaluations=evaluations,
        failed=failed,
        first_failure=str(history["cause"].values[0]) if failed else "",
        polish_evaluations=None if polish is None else polish.sizes["evaluation"],
        polish_improved=bool(history.attrs["best"] > evaluations),
        variables=history["variable"].values.tolist(),
    )


def _read_front(front: xr.Dataset) -> Front:
    names, scores = front["objective"].values, front["score"].values
    signs = np.where(front["sense"].values == "maximize", -1, 1)
    return Front(
        objectives=names.tolist(),
        points=scores.tolist(),
        compromise=int(front.attrs["chosen"]),
        hypervolume=front["hypervolume"].item(),
        exact=front["hypervolume"].attrs["method"] == "exact",
        reference=values_by_label(front, "reference"),
        out_of_reach=names[
            (signs * (scores - front["reference"].values) >= 0).all(axis=0)
        ].tolist(),
    )
