"""The search for a shortage plan on the Colorado, in five seeds, against the best plan known.

Run `python benchmarks/drought_plan.py`.
"""

import statistics
import sys
import time
from pathlib import Path

from timing import check

import forebay

PLAN = Path(__file__).resolve().parents[2] / "shared/basins/colorado/plan.yaml"
BEST_KNOWN, TARGET = 0.0969, 0.102


def main():
    if not PLAN.is_file():
        return not print(f"Skipped, because {PLAN} is absent")
    scores = []
    for seed in range(1, 6):
        began = time.process_time()
        run = forebay.optimize(PLAN, seed=seed, progress=False)
        scores.append(run.objectives["shortage"] if run.feasible else float("inf"))
        print(f"Seed {seed}: {scores[-1]:.4f}, in {time.process_time() - began:.0f} s of CPU time")
    median = statistics.median(scores)
    return check("Median", f"{median:.4f}, where {BEST_KNOWN} is the best known", median <= TARGET)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
