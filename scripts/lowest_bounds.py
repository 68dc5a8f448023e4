"""Print the dependencies in pyproject.toml, each pinned to its lower bound, as a requirements file."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    if ">=" not in requirement.partition(";")[0]:
        sys.exit(f"The dependency {requirement!r} has no lower bound. Give it one with >=.")
    print(requirement.replace(">=", "==", 1))
