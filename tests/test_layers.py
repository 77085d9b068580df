"""Imports run one way. docs/architecture.md says what each layer is for."""

import ast
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "gkypsdp"

# The parts of a package, from the top down. A part imports only from those on later lines.
LAYERS = {
    "gkypsdp": """
        __main__
        cli
        __init__
        cvxpy_bridge
        design
        matlab
        sweep
        solver
        search report
        methods
        verify
        conic
        riccati
        frequency
        problem
        activity equilibration threads version
    """,
    "gkypsdp.methods": """
        __init__ choice correction
        barrier decomposition
        cutting_plane lmi sampled
        accuracy memory method
    """,
}


def imported(node: ast.AST, package: str) -> Iterator[str]:
    """The dotted names that a node imports, by a statement or by `import_module`."""
    match node:
        case ast.Import(names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module, names, level):
            base = resolve_name("." * level + (module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in names)
        case ast.Call(ast.Name("import_module") | ast.Attribute(attr="import_module"), [first, *_]):
            if isinstance(first, ast.Constant):
                yield resolve_name(first.value, package)


def faults(parent: str, layers: str) -> Iterator[str]:
    lines = layers.strip().splitlines()
    depth = {part: k for k, line in enumerate(lines) for part in line.split()}
    folder = PACKAGE.parent.joinpath(*parent.split("."))
    for path in sorted(folder.rglob("*.py")):
        file = path.relative_to(PACKAGE.parent)
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        if own not in depth:
            yield f"{file} has no place in LAYERS"
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            for name in imported(node, ".".join(file.parent.parts)):
                if name == parent or name.startswith(f"{parent}."):
                    part = name.removeprefix(parent).lstrip(".").partition(".")[0]
                    if part != own and depth.get(part, depth["__init__"]) <= depth[own]:
                        yield f"{file}:{node.lineno} imports {name}"


def test_imports_run_down_the_layers():
    assert [fault for pair in LAYERS.items() for fault in faults(*pair)] == []
    upside_down = "\n".join(reversed(LAYERS["gkypsdp.methods"].splitlines()))
    assert any("imports" in fault for fault in faults("gkypsdp.methods", upside_down))
