"""The releases' modules import under their old names, and take the calls that they took."""

import json
import subprocess
import sys
from importlib import import_module

import pytest

from edgeecg.moved import MOVED
from tests.released import HERE, SECOND, expected
from tests.released.documented import RETURNED, holder
from tests.released.names import accepts, broken_names

MODULES, DOCUMENTED = expected("names"), expected("names", SECOND)


@pytest.mark.parametrize("name", MODULES)
def test_every_name_resolves_with_its_parameters(name):
    assert list(broken_names(name, MODULES[name])) == []


@pytest.mark.parametrize("name", DOCUMENTED)
def test_every_documented_name_resolves_with_its_parameters(name):
    assert list(broken_names(name, DOCUMENTED[name], holder(name))) == []


def test_the_table_of_moves_names_only_modules_that_exist():
    for old, homes in MOVED.items():
        import_module(f"edgeecg.{old}")
        for home in homes.split():
            import_module(f"edgeecg.{home}")


def failures_alone(package, modules, folder):
    """The traceback of each module that fails as the first of its package to be imported."""
    pieces = {
        name: f"import {name}\n"
        + "".join(f"from {name} import {each}\n" for each in names if "." not in each)
        for name, names in modules.items()
    }
    command = [sys.executable, "-c", (HERE / "alone.py").read_text(), package]
    output = subprocess.check_output(command, input=json.dumps(pieces), cwd=folder, text=True)
    return json.loads(output)


@pytest.mark.long
def test_each_module_imports_alone():
    """Another module's imports can hide a cycle, or a parent that no longer binds its child."""
    names = [name for name in MODULES | DOCUMENTED if name != RETURNED]
    modules = {name: MODULES.get(name, {}) | DOCUMENTED.get(name, {}) for name in names}
    failures = failures_alone("edgeecg", modules, HERE.parents[1])
    assert not failures, "\n".join(failures.values())


def test_a_fault_that_an_earlier_import_hides_is_caught(tmp_path):
    sources = {
        "__init__": "",
        "first": "A = 1\nfrom planted.cycle import B",
        "cycle": "from planted.first import A\nB = 2",
        "unbound": "import planted\nC = planted.first.A",
    }
    (tmp_path / "planted").mkdir()
    for name, source in sources.items():
        (tmp_path / "planted" / f"{name}.py").write_text(source)
    modules = {"planted.first": ["A"], "planted.cycle": ["B"], "planted.unbound": ["C"]}
    subprocess.run([sys.executable, "-c", f"import {', '.join(modules)}"], cwd=tmp_path, check=True)
    assert list(failures_alone("planted", modules, tmp_path)) == [
        "planted.cycle",
        "planted.unbound",
    ]


@pytest.mark.parametrize(
    ("present", "fits"),
    [
        ("a b= * c=", True),
        ("a= b= new= * newer= c=", True),
        ("a b= c=", True),
        ("a new= b= * c=", False),
        ("renamed b= * c=", False),
        ("a b * c=", False),
        ("a * b= c=", False),
        ("a b=", False),
        ("a b= * c= new", False),
    ],
)
def test_a_changed_signature_is_caught(present, fits):
    assert accepts("a b= * c=", present) == fits


def test_a_lost_function_or_method_is_caught(monkeypatch):
    monkeypatch.delattr("edgeecg.core.analysis.detect")
    monkeypatch.delattr("edgeecg.core.analysis.Analysis.counts")
    assert list(broken_names("edgeecg.core.analysis", MODULES["edgeecg.core.analysis"])) == [
        "edgeecg.core.analysis.Analysis.counts is gone",
        "edgeecg.core.analysis.detect is gone",
    ]


def test_a_lost_member_of_a_returned_class_is_caught(monkeypatch):
    classes = holder(RETURNED)
    monkeypatch.delattr(classes.Answers, "to_pandas")
    monkeypatch.setattr(classes.Dataset, "save", lambda self, file: None)
    assert list(broken_names(RETURNED, DOCUMENTED[RETURNED], classes)) == [
        "returned.Answers.to_pandas is gone",
        "returned.Dataset.save took (self path), and now takes (self file)",
    ]


def test_a_move_that_the_table_lacks_is_caught(monkeypatch):
    monkeypatch.delitem(MOVED, "core.features")
    monkeypatch.delitem(sys.modules, "edgeecg.core.features", raising=False)
    with pytest.raises(ModuleNotFoundError):
        list(broken_names("edgeecg.core.features", {}))
