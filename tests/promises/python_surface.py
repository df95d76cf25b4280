"""The Python names, their arguments, and what can be reached from them.

A record without a public name is known by its access path, so it may be renamed or moved.
"""

import ast
import importlib
import inspect
import sys
import textwrap
import typing
from functools import cache, cached_property

PACKAGES = ("tribodiag", "tribodiag.wear", "tribodiag.lab", "tribodiag.quantum")
_PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__")
# These hold the workings of a learned object and are no results, so what lies behind them is internal.
_WORKINGS = (
    *("Baseline.fretting_reference", "Baseline.reference_for()"),
    *("StageModel.familiarity", "StageModel.predictor", "StageModel.softening", "load_machine().curves"),
)


def python_entries(*, abridged=False):
    """A listing ends each path at a public class. The present surface does not: a record may go public."""
    public = {
        f"{package}.{name}": getattr(module, name)
        for package, module in zip(PACKAGES, map(importlib.import_module, PACKAGES), strict=True)
        for name in module.__all__
    }
    return entries_of(public, abridged=abridged)


def entries_of(public, *, abridged=False):
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}

    def reached(path, annotation, within):
        for record in () if path.endswith(_WORKINGS) else _records(annotation):
            names = [name for name, value in classes.items() if value is record]
            yield from (f"type {path} is {name}" for name in names)
            if record not in within and not (abridged and names):
                yield from members(path, record, (*within, record))

    def called(path, function, within):
        yield from _arguments(path, function)
        hints = _hints(function)
        yield from reached(f"{path}()", hints.get("return"), within)
        for name, hint in hints.items():
            if name.startswith("on_"):
                yield from reached(f"{path}({name})", hint, within)

    def members(path, record, within):
        for name, member in _members(record).items():
            yield f"attribute {path}.{name}"
            if inspect.isfunction(member):
                yield from called(f"{path}.{name}", member, within)
            else:
                yield from reached(f"{path}.{name}", member, within)

    for path, value in public.items():
        yield f"name {path}"
        if inspect.isclass(value):
            bases = {name for name, base in classes.items() if base in value.__mro__[1:]}
            bases |= {base.__name__ for base in (ValueError, Exception) if issubclass(value, base)}
            yield from (f"type {path} is {base}" for base in bases)
            if inspect.isfunction(value.__init__):
                yield from _arguments(path, value.__init__)
            yield from members(path, value, (value,))
        elif callable(value):
            yield from called(path, value, ())


def _arguments(path, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    for position, each in enumerate(parameters, start=1):
        if each.name.startswith("_"):
            continue
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"argument {path} {'*' if each.kind is each.VAR_POSITIONAL else '**'}"
            continue
        if each.kind is not each.KEYWORD_ONLY:
            yield f"argument {path} {each.name} at position {position}"
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"argument {path} {each.name} by keyword"
        if each.default is each.empty:
            yield f"required {path} {each.name}"


def _is_own(value):
    return inspect.isclass(value) and value.__module__.partition(".")[0] in ("tribodiag", "tests")


def _records(annotation):
    """The project's classes within an annotation, such as `tuple[Stage, ...] | None`."""
    if _is_own(annotation):
        return [annotation]
    parts = annotation if isinstance(annotation, list) else typing.get_args(annotation)
    return [record for part in parts for record in _records(part)]


@cache
def _members(record):
    """Each public member: a method's function, or else the member's annotation if it has one."""
    found = {}
    for owner in filter(_is_own, reversed(record.__mro__)):
        for name, value in vars(owner).items():
            if isinstance(value, property | cached_property):
                found[name] = _hints(getattr(value, "fget", None) or value.func).get("return")
            else:
                function = getattr(value, "__func__", value)
                found[name] = function if inspect.isfunction(function) else None
            if inspect.isfunction(function := getattr(value, "__func__", value)):
                found = dict.fromkeys(_assigned_to_self(function)) | found
        found |= _hints(owner)
    return {name: value for name, value in found.items() if name in _PROTOCOLS or not name.startswith("_")}


def _assigned_to_self(function):
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except OSError:  # a method that `dataclass` made
        return []
    stored = (n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
    return [node.attr for node in stored if ast.unparse(node.value) == "self"]


@cache
def _hints(owner):
    return typing.get_type_hints(owner, localns=_names_for_typing(owner.__module__))


@cache
def _names_for_typing(module_name):
    """A module's names, with those that it imports only for the type checker."""
    module = sys.modules[module_name]
    names = dict(vars(module))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
            exec(compile(ast.Module(node.body, []), module_name, "exec"), names)
    return names
