"""What a programme leaves out of a drought plan, so that a bound stays a bound."""

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.evaluation.binding import split_output
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.expressions.terms import outputs_used
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.description import has_cuts
from forebay.simulators.basin.running.inputs import Inputs


def outputs_of_the_plan(goal: Objective | Constraint, inputs: Inputs) -> list[str]:
    """List what a goal uses that follows from the stages, which a programme does not have."""
    model = inputs.model
    following = inputs.graph.affected_by(model.triggers)

    def follows(kind: str, subject: str) -> bool:
        if kind == "allowed":
            return has_cuts(model, subject)
        return kind in ("stage", "value") and subject in following

    return [output for output in outputs_used(goal.term) if follows(*split_output(output))]


def refuse_objective_of_the_plan(objective: Objective, inputs: Inputs) -> None:
    for output in outputs_of_the_plan(objective, inputs):
        raise input_error(
            f'the objective "{objective.name}" uses {output}, and a programme has no stages, so '
            "there is no bound",
            "Bound an objective of the flows and storages, such as msi or shortfall.",
            "objectives",
            objective.name,
            code=Code.UNSUITABLE_SIMULATOR,
        )


def cut_paths(model: BasinModel) -> list[str]:
    return [x.path.removesuffix("demand") + "cuts" for x in model.demands.values() if x.cuts]
