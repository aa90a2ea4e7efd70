"""What a script's results depend on: the code that it imports, and the files that this code reads.

As a rule's parameter, their checksum makes its results stale after an edit that could change them,
and after no other. Comments, docstrings and layout do not count.
"""

import ast
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_SOURCE = Path(__file__).parents[2]
_PACKAGES = ("liuwang", "tailbinary")


def fingerprint(*roots: Path | str) -> str:
    """Of scripts, given by path, and modules, given by name."""
    parts = sorted(
        _read(file).digest if file.suffix == ".py" else _digest(file.read_bytes())
        for file in dependencies(*roots)
    )
    return _digest("".join(parts).encode())


def dependencies(*roots: Path | str) -> set[Path]:
    found: set[Path] = set()
    waiting = [
        file for root in roots for file in ([root] if isinstance(root, Path) else _files(root))
    ]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _read(file).uses if file.suffix == ".py" else ()
    return found


@dataclass(frozen=True)
class _Source:
    digest: str
    uses: tuple[Path, ...]


@cache
def _read(file: Path) -> _Source:
    nodes: list[ast.AST] = [ast.parse(file.read_bytes(), file)]
    outline: list[object] = []  # breadth first: what ast.dump says, at a third of its cost
    for node in nodes:
        outline.append(type(node).__name__)
        for field in node._fields:
            value = getattr(node, field, None)
            if field == "body" and isinstance(value, list):
                value = [statement for statement in value if not _never_matters(statement)]
            for item in value if isinstance(value, list) else (value,):
                if isinstance(item, ast.AST):
                    nodes.append(item)
                    outline.append(field)
                elif item is not None or isinstance(value, list):
                    outline.append((field, item))
    modules = (found for name in _imports(nodes) for found in _files(name))
    return _Source(_digest(repr(outline).encode()), (*modules, *_data_files(file, nodes)))


def _never_matters(statement: ast.stmt) -> bool:
    """A docstring, or what only a type checker runs."""
    if isinstance(statement, ast.If):
        return getattr(statement.test, "id", "") == "TYPE_CHECKING" and not statement.orelse
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _imports(nodes: list[ast.AST]) -> Iterator[str]:
    """Dotted names, wherever they are imported. `tb.logit` counts as `tailbinary.logit`."""
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        for alias in node.names if isinstance(node, ast.Import) else ():
            yield alias.name
            if lazy := _lazy_names(alias.name):
                bound = alias.asname or alias.name
                mentions = sum(getattr(one, "id", None) == bound for one in nodes)
                used = [
                    one.attr
                    for one in nodes
                    if isinstance(one, ast.Attribute) and getattr(one.value, "id", None) == bound
                ]
                yield from (f"{alias.name}.{n}" for n in (used if len(used) == mentions else lazy))


@cache
def _files(name: str) -> tuple[Path, ...]:
    """Those that importing a dotted name runs: each package on the way, and the module."""
    parts = name.split(".")
    files: list[Path] = []
    for depth in range(1, len(parts) + 1 if parts[0] in _PACKAGES else 0):
        path = _SOURCE.joinpath(*parts[:depth])
        if home := _lazy_names(".".join(parts[: depth - 1])).get(parts[depth - 1]):
            return (*files, *_files(home))
        files += [
            file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()
        ]
    return tuple(files)


@cache
def _lazy_names(package: str) -> dict[str, str]:
    """The module of each name that a package loads on first use, from the stub that lists them."""
    stub = _SOURCE.joinpath(*package.split("."), "__init__.pyi")
    if package.partition(".")[0] not in _PACKAGES or not stub.is_file():
        return {}
    listed = (
        node for node in ast.parse(stub.read_bytes()).body if isinstance(node, ast.ImportFrom)
    )
    return {
        a.name: f"{package}.{node.module}" for node in listed if node.module for a in node.names
    }


def _data_files(module: Path, nodes: list[ast.AST]) -> Iterator[Path]:
    """A module that looks at its own place reads the files and folders beside it that it names."""
    if not any(type(node) is ast.Name and node.id == "__file__" for node in nodes):
        return
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    for path in sorted(module.parent.iterdir()):
        if path.name in texts and path.suffix != ".py" and not (path / "__init__.py").exists():
            files = [path, *path.rglob("[!.]*")] if path.name != "__pycache__" else []
            yield from (file for file in files if file.is_file())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
