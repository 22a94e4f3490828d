"""How a result shows itself at the prompt and in a notebook."""

from collections.abc import Mapping, Sequence
from html import escape

LINE_WIDTH = 100
# Jupyter takes what stands between dollar signs for a formula, outside these classes.
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


class Readable:
    """Shows `_facts`. A dataclass must say `repr=False`, or it would replace this `__repr__`."""

    def _facts(self) -> Mapping[str, object]:
        """A few short values, by the names of the attributes that hold them."""
        raise NotImplementedError

    def __repr__(self) -> str:
        parts = [f"{name}={_shown(value)}" for name, value in self._facts().items()]
        line = f"{type(self).__name__}({', '.join(parts)})"
        if len(line) <= LINE_WIDTH:
            return line
        return "\n".join([f"{type(self).__name__}(", *(f"    {part}," for part in parts), ")"])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align: left">{escape(_shown(value))}</td></tr>'
            for name, value in self._facts().items()
        )
        caption = f"<caption>{type(self).__name__}</caption>"
        return f'<table class="{_NO_FORMULAS}">{caption}{rows}</table>'


class Count:
    """Stands for an array that is too long to show."""

    def __init__(self, number: int, unit: str) -> None:
        self._text = f"<{number:,} {unit}>"

    def __repr__(self) -> str:
        return self._text


def listed(words: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def _shown(value: object) -> str:
    """`repr` spells out the control characters of a user's text."""
    return f"{round(value, 2):.10g}" if isinstance(value, float) else repr(value)
