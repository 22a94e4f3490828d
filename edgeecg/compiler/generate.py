"""Fills the templates with a planned network's tables and calls."""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edgeecg import __version__
from edgeecg.compiler.convolution import FILTER
from edgeecg.compiler.copies import RUNS
from edgeecg.compiler.layers import Fields
from edgeecg.compiler.load import Graph, ModelSource, load_graph
from edgeecg.compiler.memory import MemoryPlan
from edgeecg.compiler.names import check_name, comment_text
from edgeecg.compiler.program import plan_program
from edgeecg.compiler.tuning.compact import compact_layers, compact_lookup, shared_constants
from edgeecg.compiler.tuning.target import FEW_TAPS, PACKED, tuned_layers
from edgeecg.compiler.tuning.unweighted import tuned_unweighted
from edgeecg.errors import EdgeEcgError
from edgeecg.sources import CSRC

if TYPE_CHECKING:
    import jinja2

GOALS = ("speed", "size")
# About the flash that a kernel's code takes, and each of its structs, where plans for size differ.
_CODE_BYTES = {"conv": 650, "dense": 120, "compact": 1300, "compact_lookup": 100}
_STRUCT_BYTES = {"conv": 80, "dense": 24, "lookup": 8}

# The header of each tuned kernel, and the name of its struct. With none, it takes a code.
TUNED_KERNELS = {
    **dict.fromkeys(("wide", "narrow", "any_wide", "any_narrow"), ("tuned.h", "tuned")),
    "scatter": ("copy.h", "copy"),
    "slim": ("slim.h", "dense"),
    **dict.fromkeys(("depthwise", "any_depthwise"), ("depthwise.h", "tuned")),
    **dict.fromkeys(FEW_TAPS, ("few_taps.h", "tuned")),
    **dict.fromkeys(("compact", "compact_lookup"), ("compact.h", "")),
    **dict.fromkeys(("add", "sub", "sub_from", "mul"), ("tuned_binary.h", "binary")),
}

_STRUCT_TYPES = {
    FILTER: "edgeecg_nn_filter_t",
    FILTER["scale"]: "edgeecg_nn_scale_t",
    PACKED: "edgeecg_nn_packed_t",
    RUNS: "edgeecg_nn_runs_t",
}
_LOCAL_INCLUDE = re.compile(r'^#include "(\w+\.h)"', re.MULTILINE)


@dataclass
class Network:
    name: str
    graph: Graph
    plan: MemoryPlan

    def struct_fields(self) -> list[Fields]:
        """Each layer's. The steps of an unrolled RNN name the first step's table of weights."""
        first_use: dict[tuple[str, object, bytes], int] = {}
        structs = []
        for number, layer in enumerate(self.plan.layers):
            structs.append(dict(layer.fields))
            if "weights" in layer.fields:
                shapes = tuple(other.shape for other in layer.for_helium.values())
                table = layer.kernel, shapes, layer.fields["weights"].tobytes()
                first = first_use.setdefault(table, number)
                if first != number:
                    structs[-1]["weights"] = f"{self.name}_layer{first}_weights"
        return structs


def plan_network(source: ModelSource, name: str, optimize: str) -> Network:
    return plan_networks({name: source}, optimize)[0]


def plan_networks(sources: Mapping[str, ModelSource], optimize: str) -> list[Network]:
    """Networks that are to share their kernels."""
    if optimize not in GOALS:
        raise EdgeEcgError(f"unknown --optimize {optimize!r}. Choose from: {', '.join(GOALS)}.")
    for name in sources:
        check_name(name)
    graphs = {name: load_graph(source) for name, source in sources.items()}

    def planned(plan: Callable[[Graph], MemoryPlan]) -> list[Network]:
        return [Network(name, graph, plan(graph)) for name, graph in graphs.items()]

    if optimize == "speed":
        return planned(lambda graph: plan_program(graph, tuned_layers, tuned_unweighted))
    # A small network does not repay the code that unpacks it.
    return min(
        planned(lambda graph: plan_program(graph, None)), planned(_compact), key=_flash_bytes
    )


def _compact(graph: Graph) -> MemoryPlan:
    return plan_program(
        graph, partial(compact_layers, shared=shared_constants(graph)), compact_lookup
    )


def _flash_bytes(networks: list[Network]) -> int:
    kernels = [layer.kernel for network in networks for layer in network.plan.layers]
    tables = sum(table.nbytes for table in constant_tables(networks, "").values())
    structs = sum(_STRUCT_BYTES.get(kernel, 0) for kernel in kernels)
    return tables + structs + sum(_CODE_BYTES.get(kernel, 0) for kernel in set(kernels))


def compile_model(source: ModelSource, name: str, optimize: str = "speed") -> dict[str, str]:
    """The text of NAME.c, NAME.h and the kernels' headers, by their relative paths."""
    return compile_models({name: source}, name, optimize)


def compile_models(
    sources: Mapping[str, ModelSource], stem: str, optimize: str = "speed"
) -> dict[str, str]:
    """Several named models in STEM.c and STEM.h, where they share one copy of the kernels."""
    check_name(stem)
    return render(plan_networks(sources, optimize), stem)


def render(networks: list[Network], stem: str, lists_tables: bool = False) -> dict[str, str]:
    """With `lists_tables`, edgeecg_STEM_tables[] says where each constant array lies."""
    kernels = {layer.kernel for network in networks for layer in network.plan.layers}
    headers = sorted({_declarations(kernel)[0] for kernel in kernels})
    public = ["model.h"]
    if not all(network.graph.has_int8_ports for network in networks):
        public.append("ports.h")
    structs = {network.name: network.struct_fields() for network in networks}
    facts = {
        "networks": networks,
        "structs": structs,
        "distances": _share_distances([each for some in structs.values() for each in some], stem),
        "stem": stem,
        "headers": headers,
        "public_headers": public,
        "listed_tables": constant_tables(networks, stem) if lists_tables else {},
    }
    files = {
        f"{stem}.{suffix}": _templates().get_template(f"model.{suffix}.j2").render(facts)
        for suffix in ("c", "h")
    }
    return files | _with_includes([*public, *headers])


def constant_tables(
    networks: list[Network], stem: str, helium: bool = False
) -> dict[str, np.ndarray]:
    """Each array that `render` writes, by its name in the C. Some have another form for Helium."""
    structs = {network.name: network.struct_fields() for network in networks}
    tables = _share_distances([each for some in structs.values() for each in some], stem)
    for network in networks:
        for number, buffer in enumerate(network.plan.constants):
            tables |= _arrays(network.name, {f"constant{number}": buffer.data})
        for number, fields in enumerate(structs[network.name]):
            prefix = f"{network.name}_layer{number}"
            tables |= _arrays(prefix, fields)
            others = _arrays(prefix, network.plan.layers[number].for_helium) if helium else {}
            tables |= {name: table for name, table in others.items() if name in tables}
    return tables


def _arrays(prefix: str, fields: Fields) -> dict[str, np.ndarray]:
    arrays = {}
    for key, value in fields.items():
        if isinstance(value, np.ndarray):
            arrays[f"{prefix}_{key}"] = value
        elif isinstance(value, dict):
            arrays |= _arrays(f"{prefix}_{key}", value)
    return arrays


def _share_distances(structs: list[Fields], stem: str) -> dict[str, np.ndarray]:
    """Gives the walks' tables by name, and puts those names in the structs.

    Most are the start of a longer one, which then serves both.
    """
    walks = []
    for struct in (struct for struct in structs if "walk" in struct):
        struct["walk"] = dict(struct["walk"])
        walks.append(struct["walk"])
    uses = [(walk, key) for walk in walks for key in ("reads", "phases")]
    tables: dict[str, np.ndarray] = {}
    for walk, key in sorted(uses, key=lambda use: -len(use[0][use[1]])):
        wanted = walk[key]
        found = (name for name, has in tables.items() if np.array_equal(has[: len(wanted)], wanted))
        walk[key] = next(found, f"{stem}_distances{len(tables)}")
        tables.setdefault(walk[key], wanted)
    return tables


def _declarations(kernel: str) -> tuple[str, str]:
    """A kernel's header, and the name of its struct."""
    return TUNED_KERNELS.get(kernel, (f"{kernel}.h", kernel))


def render_profiler(network: Network) -> dict[str, str]:
    """The network's files, with NAME_run_layer(number, inputs, outputs, arena) added."""
    files = render([network], network.name)
    return files | {
        f"{network.name}.inc": files[f"{network.name}.c"],
        f"{network.name}.c": _templates().get_template("profile.c.j2").render(network=network),
    }


def _with_includes(headers: Iterable[str]) -> dict[str, str]:
    files: dict[str, str] = {}
    for header in headers:
        text = (CSRC / "nn" / header).read_text()
        files |= {f"nn/{header}": text} | _with_includes(_LOCAL_INCLUDE.findall(text))
    return files


@cache
def _templates() -> "jinja2.Environment":
    import jinja2  # slow to import, and running a network on the host needs none of it

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "comment": comment_text,
        "c_type": _c_type,
        "lines": _lines,
        "wrap": _wrap,
    }
    environment.tests["array"] = lambda value: isinstance(value, np.ndarray)
    environment.globals |= {"declarations": _declarations, "version": __version__}
    return environment


def _wrap(code: str, indent: int) -> str:
    """Breaks long lines after their commas."""
    joined = re.sub(r"(?<!,) ", "\0", code)
    lines = textwrap.wrap(
        joined, 94, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(lines).replace("\0", " ")


def _c_type(array: np.ndarray) -> str:
    return _STRUCT_TYPES.get(array.dtype) or f"{array.dtype.name}_t"


def _literal(value: Any) -> str:
    if isinstance(value, tuple):
        return "{" + ", ".join(map(_literal, value)) + "}"
    return "INT32_MIN" if value == -(2**31) else str(value)


def _lines(array: np.ndarray) -> list[list[str]]:
    """The literals of an array, in lines that keep its rows apart."""
    per_line = 1 if array.dtype.names else {1: 16, 2: 12, 4: 8}[array.itemsize]
    rows = array.reshape(-1, array.shape[-1]) if array.shape[-1] >= 4 else [array.ravel()]
    return [
        [_literal(value) for value in row[start : start + per_line].tolist()]
        for row in rows
        for start in range(0, len(row), per_line)
    ]
