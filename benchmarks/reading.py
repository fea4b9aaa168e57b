"""How the time to load a series file grows with its rows, beside pandas. All is made up.

Run `python benchmarks/reading.py`.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import forebay

ROWS = (100_000, 1_000_000)
REPEATS = 3
# Each layout's header and row, and the options that it needs.
LAYOUTS = {
    "plain": ("time,river", "{t:%Y-%m-%d %H:%M},{q}", {}),
    "USGS, with zones": ("site_no\tdatetime\ttz_cd\triver", "01\t{t:%Y-%m-%d %H:%M}\tEST\t{q}", {}),
    "CDEC, with where": (
        "SENSOR,DATE TIME,river",
        "76,{t:%Y%m%d %H%M},{q}",
        {"where": {"SENSOR": 76}, "fill": "linear"},
    ),
    "fixed widths": ("Date       Time     river", "{t:%Y-%m-%d %H:%M}{q:9}", {}),
    "columns of parts": ("year,doy,hhmm,river", "{t:%Y,%j,%H%M},{q}", {}),
    "ZRXP": ("#SNAMEriver|*|", "{t:%Y%m%d%H%M%S} {q}", {}),
}


def write(path, header, row, count):
    times = pd.date_range("1990-01-01", periods=count, freq="15min").to_pydatetime()
    flows = np.random.default_rng(1).gamma(2, 10, count).round(2).tolist()
    rows = (row.format(t=t, q=q) for t, q in zip(times, flows, strict=True))
    path.write_text("\n".join([header, *rows]))


def load(path, options):
    nodes = {"weir": {"type": "junction", "inflow": "river"}}
    forebay.Basin(time={"step": "day"}, series={"path": path, **options}, nodes=nodes)


def least_time(call, *arguments):
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        call(*arguments)
        times.append(time.process_time() - began)
    return min(times)


def with_pandas(path):
    pd.read_csv(path, parse_dates=["time"], index_col="time").resample("D").sum()


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "gauge.txt"
        for name, (header, row, options) in LAYOUTS.items():
            seconds = []
            for count in ROWS:
                write(path, header, row, count)
                seconds.append(least_time(load, path, options))
            growth = (
                f"{seconds[0]:.2f} s and {seconds[1]:.1f} s, or {seconds[1] / seconds[0]:.1f} times"
            )
            peer = (
                f"; {seconds[1] / least_time(with_pandas, path):.1f} times pandas"
                if name == "plain"
                else ""
            )
            print(f"{name}: {growth}{peer}", flush=True)


if __name__ == "__main__":
    main()
