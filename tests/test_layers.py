"""Imports point one way, down the layers that CONTRIBUTING.rst maps."""

import ast
import inspect
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import astro_welch
import astro_welch.plots
from astro_welch.cli import options
from astro_welch.spectra.operator.operator import DEGREES
from astro_welch.spectra.operator.tapers import TAPERS

ROOT = Path(astro_welch.__file__).parent
LAYERS = [
    "__init__",
    "__main__",
    "cli",
    "plots",
    "vetting",
    "spectra",
    "noise",
    "io",
    "series",
    "utils",
]
#: Within these folders too, each part imports only those that follow it.
ORDERS = {
    "vetting": "survey executors simulated_star core report record saved_settings judging "
    "finding inputs activity signals model star priors",
    "io": "combining reading preparing roles writing header",
    "io/roles": "core questions reasons indicators offsets stars photometry velocities table "
    "value_checks names time_columns labels columns pipelines",
}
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
            assert part not in ("io", "series") or ".series.nights." in module, module


@pytest.mark.parametrize("folder", ORDERS)
def test_the_parts_of_a_folder_import_one_way(folder):
    order = ["__init__", *ORDERS[folder].split()]
    prefix = f"astro_welch.{folder.replace('/', '.')}."
    for path in (ROOT / folder).rglob("*.py"):
        own = order.index(path.relative_to(ROOT / folder).parts[0].removesuffix(".py"))
        package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
        for module, _ in imports(ast.parse(path.read_text(encoding="utf-8")), package):
            if module.startswith(prefix):
                assert order.index(module.removeprefix(prefix).split(".")[0]) >= own, (path, module)


def public_callables():
    for module in (astro_welch, astro_welch.plots):
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.isclass(item) and not issubclass(item, BaseException):
                methods = inspect.getmembers(item, inspect.isroutine)
                own = [(k, x) for k, x in methods if "astro_welch" in str(inspect.getmodule(x))]
                yield from ((f"{name}.{k}", x) for k, x in own if k[0] != "_" or k == "__init__")
            elif inspect.isfunction(item):
                yield name, item


def test_help_shows_the_names_of_types_and_not_what_they_expand_to():
    signatures = {name: inspect.signature(item) for name, item in public_callables()}
    assert {"vet", "CoherenceSpectrum.__init__", "WelchPeriodogram.power"} <= set(signatures)
    for name, signature in signatures.items():
        for each in signature.parameters.values():
            assert len(str(each)) < 100, (name, each)
        assert len(inspect.formatannotation(signature.return_annotation)) < 100, name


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
