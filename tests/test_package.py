import ast
import importlib
import pkgutil
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import sqrtreg

PACKAGE = Path(sqrtreg.__file__).parent
MODULES = ["sqrtreg", *(found.name for found in pkgutil.walk_packages([str(PACKAGE)], "sqrtreg."))]
# From the top, as in docs/architecture.md. Whatever starts with an underscore lies below them all.
LAYERS = [
    "sqrtreg",
    "formula sklearn",
    "inference",
    "models",
    "partitioned",
    "results",
    "frames",
    "rules",
    "solvers",
    "losses penalties",
    "design",
]
DEPTHS = {part: place for place, layer in enumerate(LAYERS) for part in layer.split()}


def test_every_exported_name_exists_once():
    for module in map(importlib.import_module, MODULES):
        exported = getattr(module, "__all__", [])
        assert len(set(exported)) == len(exported), module
        assert set(exported) <= set(dir(module)), module


@pytest.mark.parametrize("module", [sqrtreg, sqrtreg.formula, sqrtreg.penalties, sqrtreg.rules])
def test_public_names_are_documented(module):
    assert module.__all__
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


def test_the_api_page_lists_every_formula_function():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"py:function:: (\w+)", page)) == sqrtreg.formula.__all__


def test_the_main_names_are_exported():
    assert {"SqrtLasso", "InterpolationWarning", "formula", "rules"} <= set(sqrtreg.__all__)


def test_types_are_shipped():
    assert (PACKAGE / "py.typed").exists()
    kernels = [name.rpartition(".")[2] for name in MODULES if name.startswith("sqrtreg._kernels.")]
    kernels = [name for name in kernels if name != "_shared"]  # Cython's own support code
    assert sorted(kernels) == sorted(stub.stem for stub in PACKAGE.glob("_kernels/*.pyi"))


def test_unbuilt_checkout_says_how_to_build(tmp_path):
    source = Path(__file__).parents[1] / "sqrtreg"
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(source, tmp_path / "sqrtreg", ignore=built)
    command = [sys.executable, "-E", "-c", "import sqrtreg"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 1
    assert "not built" in run.stderr
    assert "pip install -e ." in run.stderr


def imports_of(path):
    """Yield the package's modules that a file imports, also in functions and for annotations."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            if node.module in MODULES:
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from (name if name in MODULES else node.module for name in names)


@pytest.fixture(scope="module")
def imports():
    found = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        found[name.removesuffix(".__init__")] = set(imports_of(path))
    return found


def depth(module):
    part = module.removeprefix("sqrtreg.").partition(".")[0]
    return len(LAYERS) if part.startswith("_") else DEPTHS[part]


def test_imports_point_down_the_layers(imports):
    pairs = [(module, used) for module in imports for used in imports[module]]
    assert ("sqrtreg.models.base", "sqrtreg.frames") in pairs
    assert [(module, used) for module, used in pairs if depth(used) < depth(module)] == []


def test_imports_have_no_cycle(imports):
    TopologicalSorter(imports).prepare()


def test_importing_the_package_imports_no_extra():
    extras = {"dask", "matplotlib", "sklearn"}
    code = f"import sys, sqrtreg; print(sorted({extras} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
