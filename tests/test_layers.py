"""Imports point one way, down the layers that CONTRIBUTING.rst maps."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import astro_welch
from astro_welch.cli import options
from astro_welch.spectra.operator.operator import DEGREES
from astro_welch.spectra.operator.tapers import TAPERS

ROOT = Path(astro_welch.__file__).parent
LAYERS = ["__init__", "__main__", "cli", "plots", "vetting", "spectra", "noise", "io", "utils"]
#: These see only plain arrays.
UNITLESS = (
    "noise",
    "spectra/operator",
    "spectra/significance",
    *(f"vetting/{name}" for name in ("activity", "model", "signals")),
)


def imports(node, package, function=None):
    """Each module imported, with the name of the function that imports it."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, function) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from ((f"{module}.{alias.name}", function) for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports(
            child, package, node.name if isinstance(node, ast.FunctionDef) else function
        )


@pytest.mark.parametrize(
    "path", sorted(path.relative_to(ROOT) for path in ROOT.rglob("*.py")), ids=str
)
def test_imports_point_down(path):
    own = path.parts[0].removesuffix(".py")
    tree = ast.parse((ROOT / path).read_text(encoding="utf-8"))
    assert ast.get_docstring(tree)
    for module, function in imports(tree, ".".join(["astro_welch", *path.parts[:-1]])):
        top, part, *_ = [*module.split("."), None]
        # A plot method hands its object to the figures, which it imports only when called.
        if top == "astro_welch" and (function, part) != ("plot", "plots"):
            assert LAYERS.index(part) >= LAYERS.index(own), module
        if path.parent.as_posix() in UNITLESS:
            assert top != "astropy", module
            assert part != "io", module


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("from astro_welch.cli import main; main(['vet', '--help'])", "numpy"),
        (
            "from astro_welch import *; import astro_welch.plots, astro_welch.cli.vet_command",
            "matplotlib",
        ),
        ("from astro_welch import *", "scipy.special scipy.optimize scipy.stats finufft"),
    ],
)
def test_slow_imports_wait_until_they_are_needed(code, absent):
    code += f"; import sys; sys.exit(any(name in sys.modules for name in {absent.split()}))"
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, cwd=ROOT.parent
        ).returncode
        == 0
    )


def test_the_public_names_and_the_command_lines_lists_are_whole():
    assert all(hasattr(astro_welch, name) for name in astro_welch.__all__)
    assert set(astro_welch.__all__) <= set(dir(astro_welch))
    assert not hasattr(astro_welch, "nothing")
    assert (tuple(TAPERS), tuple(DEGREES)) == (options.TAPERS, options.DEGREES)


def test_the_package_and_its_tests_have_the_same_folders():
    assert {path.name for path in ROOT.rglob("_*.py")} == {"__init__.py", "__main__.py"}
    assert {path.stem for path in ROOT.glob("*.py")} == set(LAYERS[:2])
    assert {path.parent.name for path in ROOT.glob("*/*.py")} == set(LAYERS[2:])
    tests = Path(__file__).parent
    assert {path.parent.name for path in tests.glob("*/test_*.py")} == set(LAYERS[2:])
