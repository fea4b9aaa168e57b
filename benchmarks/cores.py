"""Running searches on two cores, beside the same searches on one.

Run `python benchmarks/cores.py` on an idle machine with at least two cores.
"""

import sys

import numpy as np
from growth import three_dams
from peer_studies import EXAMPLES, THREE_DAMS
from timing import Search, check, in_turns

LEAST_GAIN = 1.8


def gain_of(search):
    search.seconds(1)  # which compiles
    expected = search.history.scores.objectives.copy()
    gain = in_turns({"gain": lambda: search.seconds(1) / search.seconds(2)}, 7)["gain"]
    np.testing.assert_array_equal(search.history.scores.objectives, expected)
    return gain


def main():
    searches = {
        "Three dams in 1,000 scenarios": three_dams(count=1000, budget=200),
        "three_dams/drought.yaml": Search(EXAMPLES / "three_dams/drought.yaml"),
        "three_dams/study.yaml": Search(THREE_DAMS),
    }
    met = True
    for name, search in searches.items():
        gain = gain_of(search)
        met &= check(name, f"{gain:.2f} times one core", gain >= LEAST_GAIN)
    return met


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
