"""The time and memory of reading: how they grow with a file's rows, and a long table beside `pandas.read_csv`.

python -m benchmarks.reading [growth] [long]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.measuring import print_target
from garchzoo.reading.sources.source import MEMORY_PER_BYTE

ROWS = (100_000, 1_000_000)
TARGET = 1.5  # the cost of a row in the large file over its cost in the small one
DIALECTS = {
    "ISO, commas": {},
    "German": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
}
# Each file is read in a new process, whose peak memory is then the reader's own.
MEASURE = """
import io, sys, time
from pandas import read_csv
from garchzoo.reading import read_panel, read_returns

def memory(field):
    return 1024 * next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(field))

read_returns(io.StringIO("Date,Close\\n2024-01-02,100\\n2024-01-03,101"), quiet=True)
before, start = memory("VmRSS"), time.perf_counter()
found = globals()[sys.argv[2]](sys.argv[1])
print(found.size, time.perf_counter() - start, memory("VmHWM") - before)
"""


def cost(path: Path, function: str, size: int) -> tuple[float, float]:
    """The median seconds and bytes of memory for a function that reads `size` values from a file."""
    command = [sys.executable, "-c", MEASURE, str(path), function]
    runs = [subprocess.run(command, capture_output=True, check=True).stdout.split() for _ in range(3)]
    count, seconds, memory = np.median(np.array(runs, float), axis=0)
    assert count == size
    return float(seconds), float(memory)


def measure(path: Path, rows: int, dialect: dict[str, str]) -> tuple[float, float]:
    """The median seconds and bytes of memory to read a file of minute bars."""
    rng = np.random.default_rng(0)
    close = np.round(1000 * np.exp(np.cumsum(rng.normal(0, 3e-4, rows))), 2)
    minutes = pd.date_range("2020-01-01", periods=rows, freq="min", name="Date")
    pd.DataFrame({"Open": close, "Close": close, "Volume": rng.integers(10**6, size=rows)}, minutes).to_csv(
        path, **dialect
    )
    return cost(path, "read_returns", rows - 1)


def long_table() -> None:
    """2,500 days of each asset, with a ticker, a close and a volume in each row."""
    rng, dates, costs = np.random.default_rng(0), pd.bdate_range("2010-01-01", periods=2500).strftime("%Y-%m-%d"), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for assets in (200, 2000):
            close = np.round(
                rng.uniform(20, 200, (assets, 1)) * np.exp(rng.normal(0, 0.015, (assets, 2500)).cumsum(1)), 4
            )
            names, volume = (
                np.repeat([f"T{number}" for number in range(assets)], 2500),
                rng.integers(10**6, size=close.size),
            )
            table = pa.table(
                {"date": np.tile(dates, assets), "ticker": names, "close": close.ravel(), "volume": volume}
            )
            csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))
            costs.append(cost(path, "read_panel", assets * 2499))
        (seconds, memory), (theirs, _) = costs[-1], cost(path, "read_csv", 4 * len(table))
        print(f"\n{len(table):,} rows: read_panel {seconds:.2f} s and {memory / 1e9:.2f} GB, read_csv {theirs:.2f} s")
        print_target("read_panel over read_csv", seconds / theirs, 3, at_most=True)
        print_target("memory over the file's size", memory / path.stat().st_size, MEMORY_PER_BYTE, at_most=True)
        print_target("memory for ten times the rows", memory / costs[0][1], 10 * TARGET, at_most=True)


def growth() -> None:
    print(f"{'dialect':<12} {'measure':<34} {'value':>8} {'target':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for name, dialect in DIALECTS.items():
            small, large = (np.array(measure(path, rows, dialect)) for rows in ROWS)
            rise = large / small * ROWS[0] / ROWS[1]
            for what, value, target in [
                ("seconds for a million rows", large[0], ""),
                ("MB of memory for a million rows", large[1] / 1e6, ""),
                ("memory over the file's size", large[1] / path.stat().st_size, f"< {MEMORY_PER_BYTE}"),
                ("time a row, over that of 100,000", rise[0], f"< {TARGET}"),
                ("memory a row, over that of 100,000", rise[1], f"< {TARGET}"),
            ]:
                print(f"{name:<12} {what:<34} {value:>8.2f} {target:>8}")


SECTIONS = {"growth": growth, "long": long_table}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
