"""A module's public names with their parameters, and whether a later module still has them."""

import inspect
import re
from functools import cache
from importlib import import_module
from inspect import Parameter

_STARS = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}


def public_names(module):
    """Its own functions, classes and their members, and its `__all__`. None: not callable."""
    found = {}
    for name in {*vars(module), *getattr(module, "__all__", ())}:
        value = getattr(module, name)
        is_own = getattr(value, "__module__", None) == module.__name__
        is_own &= inspect.isclass(value) or inspect.isroutine(value)
        if name.startswith("_") or not (is_own or name in getattr(module, "__all__", ())):
            continue
        found[name] = parameters(value)
        if is_own and inspect.isclass(value):
            for member in {*vars(value), *_attributes(value)}:
                if not member.startswith("_"):
                    found[f"{name}.{member}"] = parameters(getattr(value, member, None))
    return dict(sorted(found.items()))


@cache
def _attributes(kind):
    """Those that only an instance has."""
    try:
        source = inspect.getsource(kind)
    except (OSError, TypeError):
        source = ""
    return {*inspect.get_annotations(kind), *re.findall(r"\bself\.(\w+)\b(?!\()", source)}


def parameters(value):
    """Such as `signal fs= * quiet=`, where = marks a default."""
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    words = []
    for p in found:
        if p.kind is p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        words.append(_STARS.get(p.kind, "") + p.name + "=" * (p.default is not p.empty))
    return " ".join(words)


def _split(text):
    """The positional names, all names, and those that a call must give."""
    words = [word for word in text.split() if not word.startswith("*")]
    positional = [word.rstrip("=") for word in text.partition("*")[0].split()]
    return positional, {w.rstrip("=") for w in words}, {w for w in words if not w.endswith("=")}


def accepts(released, present):
    """Whether every call that fitted `released` fits `present`, with the same meaning."""
    (order, names, needed), (order_now, names_now, needed_now) = _split(released), _split(present)
    return (
        order == order_now[: len(order)]
        and (names <= names_now or "**" in present)
        and needed_now <= needed
        and all(star in present for star in re.findall(r"\*+(?=\w)", released))
    )


def broken_names(module_name, released, module=None):
    module = module or import_module(module_name)
    for name, before in released.items():
        outer, _, member = name.partition(".")
        if not hasattr(module, outer):
            if not member:
                yield f"{module_name}.{name} is gone"
            continue
        value = getattr(module, outer)
        if member and not hasattr(value, member):
            if not any(member in _attributes(kind) for kind in inspect.getmro(value)):
                yield f"{module_name}.{name} is gone"
            continue
        now = parameters(getattr(value, member) if member else value)
        if before and module_name.startswith("edgeecg.cli.commands."):
            before = f"* {before}"  # the parser calls a command by keyword
        if before is not None and (now is None or not accepts(before, now)):
            yield f"{module_name}.{name} took ({before}), and now takes ({now})"
