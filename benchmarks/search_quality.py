"""How close the searches come, over five seeds.

Run `python benchmarks/search_quality.py`. Studies on records that are absent are skipped.
"""

import statistics
import sys
from pathlib import Path

import forebay

EXAMPLE = Path(forebay.__file__).parent / "examples/three_dams/study.yaml"
CASES = Path(__file__).resolve().parents[2] / "shared/cases"
PUBLISHED = {"type": "ga", "population": 100, "crossover": 0.5, "mutation": [0.005, 0.03]}
SEEDS = range(1, 6)
TRIALS = [  # label, study, optimizer, the median to reach
    ("three_dams, defaults", EXAMPLE, None, 3.48),
    ("three_dams, the paper's rates", EXAMPLE, PUBLISHED, None),
    ("folsom, defaults", CASES / "folsom/study.yaml", None, 2.2),
]


def main():
    passed = True
    for label, study, optimizer, target in TRIALS:
        if not study.exists():
            print(f"{label}: skipped, because {study} is absent")
            continue
        runs = [
            forebay.optimize(study, optimizer=optimizer, seed=seed, progress=False)
            for seed in SEEDS
        ]
        scores = [run.objectives["shortage"] for run in runs]
        median = statistics.median(scores)
        print(
            f"{label}: from {runs[0].today.objectives['shortage']:.3f} to a median of "
            f"{median:.3f} ({min(scores):.3f} to {max(scores):.3f}); target {target or 'none'}"
        )
        passed &= target is None or median <= target
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
