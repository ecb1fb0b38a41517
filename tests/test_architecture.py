"""The layout that docs/architecture.md describes, and the wheel that is built from it."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections import Counter
from importlib.metadata import packages_distributions
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[1]
FOLDERS = ("api", "models", "outputs", "planner", "policies", "scenarios", "sim", "studies")


def imports(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield file, node.module
                yield from ((file, f"{node.module}.{alias.name}") for alias in node.names)


def test_a_folder_fits_in_one_glance():
    files = Counter(file.parent for folder in FOLDERS for file in (ROOT / folder).rglob("*.py"))
    assert {folder.name: count for folder, count in files.items() if count > 14} == {}


def test_no_file_imports_itself_by_way_of_others():
    """Imports inside functions count too."""
    graph = nx.DiGraph()
    for folder in FOLDERS[1:]:
        for file, name in imports(folder):
            graph.add_edge(".".join(["roadwatt", *file.relative_to(ROOT).with_suffix("").parts]), name)
    assert next(nx.simple_cycles(graph), None) is None


def test_a_line_holds_one_assignment_unless_they_must_happen_at_once():
    packed = []
    for file in (file for folder in FOLDERS for file in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Assign) and {type(node.targets[0]), type(node.value)} == {ast.Tuple}:
                read = {ast.unparse(part) for part in ast.walk(node.value)}
                written = {ast.unparse(part) for part in ast.walk(node.targets[0]) if isinstance(part, ast.expr)}
                if not read & written and not any(isinstance(part, ast.Starred) for part in node.value.elts):
                    packed.append(f"{file.name}:{node.lineno}")
    assert packed == []


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]

    def key(name):
        return re.sub(r"[-_.]", "", re.match(r"[\w.-]+", name)[0].lower())

    declared = {
        key(entry) for entry in project["dependencies"] + extras["cluster"] + extras["gym"] + extras["pandapower"]
    }
    used = {name.split(".")[0] for folder in FOLDERS for _, name in imports(folder)}
    owners = packages_distributions()
    foreign = used - set(sys.stdlib_module_names) - {"roadwatt", "pydantic_core", "markupsafe"}
    assert {name for name in foreign if not declared & set(map(key, owners[name]))} == set()


def test_the_wheel_holds_every_module_template_and_example_under_one_name(tmp_path):
    source, expected = tmp_path / "source", set()
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
        base = source / "api" if folder == "api" else source
        expected |= {f"roadwatt/{f.relative_to(base).as_posix()}" for f in (source / folder).rglob("*") if f.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_help_imports_no_heavy_library():
    code = "import sys, roadwatt.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert not {"numpy", "pandas", "pyarrow", "cvxpy", "matplotlib", "pydantic"} & set(loaded)
