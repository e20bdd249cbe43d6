"""Imports run one way, so that the folder listing is the design."""

import ast

import pytest

from samples import ROOT

# A module may import from its own layer and from those below it. The longest match names its layer.
LAYERS = [
    "__main__",
    "daemon",
    "ctl system",
    "host sim",
    "bus",
    "light",
    "config",
    "chips",
    "board",
    # Pure pieces that lie in the folder of their subject, and that the layers above share.
    "light.curves config.table config.spelling config.syntax",
    "ports",
    "names frozen moves __init__",
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer.split()}
MODULES = {
    ".".join(path.relative_to(ROOT / "wledd").with_suffix("").parts): path
    for path in (ROOT / "wledd").rglob("*.py")
}


def depth(module):
    parts = module.split(".")
    return DEPTH.get(".".join(parts[:2]), DEPTH.get(parts[0], DEPTH["__init__"]))


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def ours(module):
    return [name.removeprefix("wledd.") for name in imports(module) if name.startswith("wledd.")]


def test_every_module_has_a_layer():
    assert {module.split(".")[0] for module in MODULES} <= DEPTH.keys()


def test_no_import_points_upwards():
    pairs = [(module, other) for module in MODULES for other in ours(module)]
    assert [pair for pair in pairs if depth(pair[1]) < depth(pair[0])] == []


def test_only_the_bus_imports_dbus_next():
    users = {module for module in MODULES if "dbus_next" in str(list(imports(module)))}
    assert {module.split(".")[0] for module in users} == {"bus"}


@pytest.mark.parametrize("module", [name for name in MODULES if name.startswith("sim.")])
def test_a_model_takes_no_constant_from_a_driver(module):
    taken = [name.rpartition(".")[2] for name in ours(module) if name.startswith("chips.")]
    assert [name for name in taken if name.isupper() and name != "MODULES"] == []
