"""A hash of the code that a function can reach, which its wording and layout do not change."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import edgeecg

ROOT = Path(edgeecg.__file__).parent.parent
_BOOKKEEPING = __package__  # it makes no weights
_WORDING = ("annotation", "returns")

Name = tuple[str, str]  # a module, and what is defined or imported there


def code_hash(module: str, name: str, within: tuple[str, ...] = ("edgeecg",)) -> str:
    """Of that definition and all that it names, as far as they lie `within` those packages."""
    found: dict[Name, str] = {}
    waiting = [(module, name)]
    while waiting:
        wanted = waiting.pop()
        if wanted not in found and wanted[0].startswith(within) and _BOOKKEEPING not in wanted[0]:
            found[wanted], named = _definition(*wanted)
            waiting += named
    # Without the modules' names, so that moving a definition changes nothing.
    return hashlib.sha256("".join(sorted(found.values())).encode()).hexdigest()


@cache
def _definition(module: str, name: str) -> tuple[str, list[Name]]:
    statements, imported = _read(module)
    own = [one for one in statements if name in _defined_by(one)]
    named = [imported[name]] if name in imported else []
    nodes = [node for statement in own for node in _meaningful(statement)]
    for node in nodes:
        match node:
            case ast.Name(id=other):
                named.append((module, other))
            case ast.Attribute(value=ast.Name(id=owner), attr=member) if owner in imported:
                named.append((".".join(imported[owner]), member))
    return "".join(map(_spelling, nodes)), named


@cache
def _read(module: str) -> tuple[list[ast.stmt], dict[str, Name]]:
    stem = ROOT.joinpath(*module.split("."))
    files = [path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()]
    tree = ast.parse(files[0].read_bytes() if files else "")
    imported = {
        alias.asname or alias.name: (node.module or "", alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    return tree.body, imported


def _defined_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _meaningful(node: ast.AST) -> Iterator[ast.AST]:
    """The tree without docstrings, type annotations and what its errors say."""
    match node:
        case ast.Expr(value=ast.Constant()) | ast.Raise():
            return
    yield node
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in _WORDING:
                yield from _meaningful(child)


def _spelling(node: ast.AST) -> str:
    """Unlike ast.dump, the same in every version of Python."""
    fields = [value for _, value in ast.iter_fields(node)]
    plain = [
        value for value in fields if value is not None and not isinstance(value, list | ast.AST)
    ]
    # The lengths tell a statement at the end of a block from one that follows it.
    blocks = [
        sum(any(_meaningful(one)) for one in getattr(node, name))
        for name in ("body", "orelse", "args", "elts")
        if isinstance(getattr(node, name, None), list)
    ]
    return f"{type(node).__name__}{plain}{blocks}"
