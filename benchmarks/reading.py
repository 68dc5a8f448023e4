"""Reading takes time and memory in proportion to a file's rows. Run: python -m benchmarks.reading"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from garchzoo.reading.source import MEMORY_PER_BYTE

ROWS = (100_000, 1_000_000)
TARGET = 1.5  # the cost of a row in the large file over its cost in the small one
DIALECTS = {
    "ISO, commas": {},
    "German": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
}
# Each file is read in a new process, whose peak memory is then the reader's own.
MEASURE = """
import io, sys, time
from garchzoo.reading import read_returns

def memory(field):
    return 1024 * next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(field))

read_returns(io.StringIO("Date,Close\\n2024-01-02,100\\n2024-01-03,101"), quiet=True)
before, start = memory("VmRSS"), time.process_time()
series = read_returns(sys.argv[1], quiet=True)
print(len(series), time.process_time() - start, memory("VmHWM") - before)
"""


def measure(path: Path, rows: int, dialect: dict[str, str]) -> tuple[float, float]:
    """CPU seconds and bytes of memory to read a file of minute bars."""
    rng = np.random.default_rng(0)
    close = np.round(1000 * np.exp(np.cumsum(rng.normal(0, 3e-4, rows))), 2)
    minutes = pd.date_range("2020-01-01", periods=rows, freq="min", name="Date")
    pd.DataFrame({"Open": close, "Close": close, "Volume": rng.integers(10**6, size=rows)}, minutes).to_csv(
        path, **dialect
    )
    count, seconds, memory = subprocess.check_output([sys.executable, "-c", MEASURE, path]).split()
    assert int(count) == rows - 1
    return float(seconds), float(memory)


def main() -> None:
    print(f"{'dialect':<12} {'measure':<34} {'value':>8} {'target':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for name, dialect in DIALECTS.items():
            small, large = (np.array(measure(path, rows, dialect)) for rows in ROWS)
            growth = large / small * ROWS[0] / ROWS[1]
            for what, value, target in [
                ("CPU seconds for a million rows", large[0], ""),
                ("MB of memory for a million rows", large[1] / 1e6, ""),
                ("memory over the file's size", large[1] / path.stat().st_size, f"< {MEMORY_PER_BYTE}"),
                ("time a row, over that of 100,000", growth[0], f"< {TARGET}"),
                ("memory a row, over that of 100,000", growth[1], f"< {TARGET}"),
            ]:
                print(f"{name:<12} {what:<34} {value:>8.2f} {target:>8}")


if __name__ == "__main__":
    main()
