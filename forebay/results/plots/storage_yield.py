"""The picture of a storage-yield-reliability table."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from forebay.framework.formatting import printable
from forebay.results.plots.style import STYLE, TODAY, ZONES, legend


def storage_yield_picture(
    rows: Sequence[Mapping[str, Any]], reservoir: str, demand: str, unit: str
) -> Figure:
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(7, 4.8), layout="constrained")
        axes = picture.subplots()
        levels = dict.fromkeys(row["reliability"] for row in rows)
        for level, color, marker in zip(levels, cycle([*ZONES, TODAY]), cycle("osD^v")):
            own = [(row["capacity"], row["yield"]) for row in rows if row["reliability"] == level]
            points = np.array(own, dtype=float).T
            axes.plot(
                *points, color=color, marker=marker, mfc="none", label=f"{100 * level:g}% reliable"
            )
        axes.set(
            title="Storage, yield and reliability",
            xlabel=printable(f"Capacity of {reservoir} ({unit})"),
            ylabel=printable(f"Yield to {demand} ({unit} a year)"),
        )
        axes.set_xlim(left=0)
        legend(axes)
    return picture
