"""Where the kernel's work goes in the three-dam example.

Run `python benchmarks/kernel.py`. Compiled, it is one function, in which a profiler sees nothing.
So this runs the same source as Python, and counts calls and executed lines.
"""

import sys
from collections import Counter
from types import SimpleNamespace
from unittest.mock import patch

import forebay
from forebay.simulators.network import simplex
from forebay.simulators.network.runner import Runner
from forebay.studies.examples import DEMO

PHASES = {
    "_pivot": "pivots",
    "_find_leaving_arc": "seeking a pivot",
    "_mark_ties": "marking ties",
    "_solve": "placing and copying flows",
    "update_unknowns": "the fixed point",
    "guess_unknowns": "the fixed point",
    "_set_supplies": "the fixed point",
    "solve_step": "beginning and ending a step",
    "run_batch": "loading and logging",
}


def uncompiled(runner):
    arrays = simplex.new_simplex(runner._layout.graph)
    arrays = arrays._replace(state=arrays.state.astype(int))  # NumPy would keep products in 8 bits
    return SimpleNamespace(solve=lambda *given: simplex._solve(arrays, *given))


def main():
    run, calls, lines, stack = (
        forebay.optimize(DEMO, budget=2000, progress=False),
        Counter(),
        Counter(),
        [],
    )

    def trace(frame, event, _):
        name = frame.f_code.co_name
        if event == "call":
            if "network" not in frame.f_code.co_filename or not (stack or name == "run_batch"):
                return None
            calls[name] += 1
            stack.append(PHASES.get(name) or stack[-1])
        elif event == "line":
            lines[stack[-1]] += 1
        elif event == "return":
            stack.pop()
        return trace

    with patch.object(Runner, "_new_engine", uncompiled):
        sys.settrace(trace)
        again = forebay.simulate(run, engine="highs")
        sys.settrace(None)
    assert again.objectives == run.objectives
    steps = calls["solve_step"]
    print(f"A step: {calls['_solve'] / steps:.2f} solves, {calls['_pivot'] / steps:.2f} pivots")
    for phase, count in lines.most_common():
        print(f"{count / lines.total():4.0%}  {phase}")


if __name__ == "__main__":
    main()
