"""Speed and memory, measured against peers in the same run. Start each with `python -m benchmarks.NAME`."""
