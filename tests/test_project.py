"""The structure of the source."""

import ast
import graphlib
import importlib.util
import re
from functools import cache
from pathlib import Path

import pytest

import mdlog
from mdlog.models.model import Kind, Model
from mdlog.version import __version__

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "mdlog"
SOURCES = sorted(path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd"))
PYTHON = [path for path in SOURCES if path.suffix == ".py"]

# A layer may import those before it.
LAYERS = [
    "version",
    "old_pickles",
    "errors",
    "arrays",
    "wording",
    "progress",
    "models",
    "theory",
    "engines",
    "running",
    "config",
    "storage",
    "export",
    "analysis",
    "plots",
    "api",
    "testing",
    "sweep",
    "tuning",
    "paper",
    "cli",
]
# What each package of `engines` may not import: the shared ones know no engine, and no engine knows another.
FORBIDDEN_ENGINES = {
    "events": ("rods", "spheres", "smooth"),
    "flight": ("rods", "spheres", "smooth"),
    "rods": ("spheres", "smooth"),
    "spheres": ("rods", "smooth"),
    "smooth": ("rods", "spheres"),
}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@cache
def nodes_of(path):
    """All of a Python file's syntax, or the imports of a Cython file."""
    text = path.read_text(encoding="utf-8")
    return list(ast.walk(cython_imports(text) if path.suffix in (".pyx", ".pxd") else ast.parse(text)))


@pytest.fixture(scope="module", autouse=True)
def spare_later_tests_the_memory():
    yield
    nodes_of.cache_clear()


def cython_imports(text):
    """The imports and cimports of Cython source, as Python's syntax tree."""
    code = re.sub(r'"""(?s:.*?)"""|#.*', "", text)
    found = re.findall(
        r"^[ \t]*((?:from[ \t]+[\w.]+[ \t]+)?c?import\b[ \t]*(?:\([^)]*\)|(?:\\\n|.)*))", code, re.M
    )
    return ast.parse(re.sub(r"\bcimport\b", "import", "\n".join(found)))


def names_imported(nodes, package):
    """In full, wherever they stand: in functions and under TYPE_CHECKING too."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{origin}.{alias.name}" for alias in node.names)


def imports_of(path):
    package = ".".join(path.parent.relative_to(ROOT).parts)
    return {name for name in names_imported(nodes_of(path), package) if name.startswith("mdlog.")}


def within(name, package):
    return f"{name}.".startswith(f"{package}.")


def sources_of(package):
    paths = [path for path in SOURCES if within(module_name(path), package)]
    assert paths, package
    return paths


def test_cimports_and_relative_imports_are_seen():
    text = """
cimport mdlog.api.run as run
from libc.math cimport exp
from ..smooth.steps cimport (
    kick,  # import mdlog.cli
    drift,
)
cdef int f():
    from . import wca
"""
    assert set(names_imported(ast.walk(cython_imports(text)), "mdlog.engines.rods")) == {
        "mdlog.api.run",
        "libc.math.exp",
        "mdlog.engines.smooth.steps.kick",
        "mdlog.engines.smooth.steps.drift",
        "mdlog.engines.rods.wca",
    }


def layer_of(name):
    layer = name.split(".")[1]
    # A name such as mdlog.open_run is one of the API's.
    return layer if layer in LAYERS else "api"


def test_every_module_is_in_a_layer():
    tops = {path.relative_to(PACKAGE).parts[0].partition(".")[0] for path in SOURCES}
    assert tops - {"__init__", "__main__"} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    for path in sources_of(f"mdlog.{layer}"):
        assert set(map(layer_of, imports_of(path))) <= set(LAYERS[: LAYERS.index(layer) + 1]), path


@pytest.mark.parametrize("package", FORBIDDEN_ENGINES)
def test_no_engine_is_imported_by_another_or_by_what_they_share(package):
    for path in sources_of(f"mdlog.engines.{package}"):
        for other in FORBIDDEN_ENGINES[package]:
            assert not [name for name in imports_of(path) if within(name, f"mdlog.engines.{other}")], path


def only_re_exports(path):
    """Whether it is a package's __init__ that defines nothing, but for the hooks of lazy imports."""
    definitions = [node for node in nodes_of(path) if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    return path.name == "__init__.py" and all(node.name in ("__getattr__", "__dir__") for node in definitions)


def test_imports_form_no_circle():
    # A compiled module counts by its stub.
    paths = {module_name(path): path for path in SOURCES if path.suffix in (".py", ".pyi")}

    def module_of(name):
        return name if name in paths else module_of(name.rpartition(".")[0])

    graph = {
        name: set(map(module_of, imports_of(path))) - {name}
        for name, path in paths.items()
        if not only_re_exports(path)
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def undocumented_classes(path):
    if path.suffix == ".py":
        classes = (node for node in nodes_of(path) if isinstance(node, ast.ClassDef))
        return [node.name for node in classes if not ast.get_docstring(node)]
    header = r'^[ \t]*(?:cdef[ \t]+)?class[ \t]+(\w+)(?:\([^)]*\))?:[ \t]*(?:#.*)?\n(?!\s*r?""")'
    return re.findall(header, path.read_text(encoding="utf-8"), re.M)


def test_every_class_has_a_docstring():
    # A .pxd or a stub only declares a class that its .pyx defines.
    paths = [path for path in SOURCES if path.suffix in (".py", ".pyx")]
    assert [f"{module_name(path)}.{name}" for path in paths for name in undocumented_classes(path)] == []


def test_every_table_by_kind_covers_every_kind():
    names = [module_name(path) for path in PYTHON if re.search(r"^BY_KIND\b", path.read_text("utf-8"), re.M)]
    assert names
    for name in names:
        assert set(importlib.import_module(name).BY_KIND) == set(Kind), name


def model_classes(base=Model):
    return {base.__name__}.union(*map(model_classes, base.__subclasses__()))


def classes_tested(nodes):
    """The line and the name of each class that isinstance, issubclass or a `case` asks about."""
    for node in nodes:
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("isinstance", "issubclass"):
            classes = node.args[1]
        elif isinstance(node, ast.MatchClass):
            classes = node.cls
        else:
            continue
        yield from ((node.lineno, name) for name in re.findall(r"\w+", ast.unparse(classes)))


def test_only_models_ask_for_a_models_class():
    inside = [path for path in PYTHON if within(module_name(path), "mdlog.models")]
    for path in inside:
        importlib.import_module(module_name(path))
    # To ask whether something is a model at all says nothing of its kind.
    classes = model_classes() - {"Model"} | {"BoxParameters"}
    assert {"Box", "Coupled", "Nose", "NoseHoover", "SmoothModel"} <= classes
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in PYTHON
        if path not in inside
        for line, name in classes_tested(nodes_of(path))
        if name in classes
    ]
    in_cython = re.compile(rf"isinstance\(.*\b({'|'.join(classes)})\b")
    compiled = [path for path in SOURCES if path.suffix in (".pyx", ".pxd")]
    found += [str(path.relative_to(ROOT)) for path in compiled if in_cython.search(path.read_text("utf-8"))]
    assert found == []


def test_the_citation_and_the_changelog_are_of_this_release():
    release = __version__.partition(".dev")[0]
    assert f"\nversion: {release}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.M)[0] == release


def test_every_exported_name_exists():
    assert all(getattr(mdlog, name) is not None for name in dir(mdlog))
    assert not hasattr(mdlog, "Simulaton")
