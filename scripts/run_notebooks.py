"""Run the notebooks: python scripts/run_notebooks.py [--quick] [NAME ...]"""

import argparse
import functools
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

FOLDER = Path(__file__).resolve().parent.parent / "notebooks"


def run(path: Path, quick: bool) -> bool:
    """Whether every cell ran. Only a full run that succeeds replaces the file's outputs."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, kernel_name="python3", record_timing=False, coalesce_streams=True)
    # With no folder to look in, "python3" is this interpreter and not a kernel that the user has installed.
    client.create_kernel_manager().kernel_spec_manager.kernel_dirs = []
    try:
        client.execute(cwd=FOLDER, env={**os.environ, "GARCHZOO_QUICK": "1" if quick else ""})
    except (CellExecutionError, DeadKernelError) as error:
        print(f"{path.stem}: FAILED\n{error}", file=sys.stderr, flush=True)
        return False
    if not quick:
        nbformat.write(notebook, path)
    print(f"{path.stem}: passed", flush=True)
    return True


def main() -> int:
    paths = {path.stem: path for path in sorted(FOLDER.glob("*.ipynb"))}
    parser = argparse.ArgumentParser(description="Run the notebooks, and save their outputs in them.")
    parser.add_argument("--quick", action="store_true", help="shorten the runs, take two at a time and save nothing")
    parser.add_argument("names", nargs="*", metavar="NAME", help="such as 1-quick-start; the default is all")
    options = parser.parse_args()
    names = [Path(name).stem for name in options.names] or list(paths)
    if unknown := [name for name in names if name not in paths]:
        parser.error(f"There is no notebook {unknown[0]}. Choose from {', '.join(paths)}.")
    with ThreadPoolExecutor(2 if options.quick else 1) as pool:
        passed = list(pool.map(functools.partial(run, quick=options.quick), [paths[name] for name in names]))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
