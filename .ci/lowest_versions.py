"""Writes requirements.txt and constraints.txt into a folder, for a test of the lower bounds."""

import re
import sys
import tomllib
from pathlib import Path

# Some of these need newer libraries than homewalk does.
NOT_FOR_TESTS = {"homewalk", "build", "import-linter", "mypy", "ruff"}
# The packages that are lowered have upper bounds on these.
UNPINNED = {"distributed", "llvmlite", "pydantic-core", "python-dateutil", "redis"}
# Later ones warn of what the lowest matplotlib calls, and tests of figures forbid warnings.
HELD_BACK = {"pyparsing": "pyparsing==3.2.3"}


def name_of(requirement: str) -> str:
    return re.sub(r"[._]", "-", re.split(r"[\[<=>;]", requirement)[0].lower())


project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
del extras["bench"]
tools = [r for r in extras.pop("dev") + extras.pop("servers") if name_of(r) not in NOT_FOR_TESTS]
lowered = project["dependencies"] + [r for extra in extras.values() for r in extra]

pins = {name_of(line): line for line in Path("constraints.txt").read_text().split()}
pins |= HELD_BACK
for requirement in lowered:
    if not (bound := re.search(r">=([\w.]+)", requirement.partition(";")[0])):
        sys.exit(f"{requirement} has no lower bound")
    pins[name_of(requirement)] = f"{name_of(requirement)}=={bound[1]}"

folder = Path(sys.argv[1])
(folder / "requirements.txt").write_text("\n".join(lowered + tools))
(folder / "constraints.txt").write_text("\n".join(pins[name] for name in pins.keys() - UNPINNED))
