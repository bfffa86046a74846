"""The library reference, from the signatures and docstrings of what the packages export."""

import ast
import dataclasses
import enum
import importlib
import inspect
import re
from functools import cached_property
from pathlib import Path

import nwcd
from nwcd.config.section import Section

INTERNAL_FIELDS = "fields are internal"  # in a class's docstring: they are not listed


def exporting_packages():
    """Return every package that has an ``__all__``, found by reading the package's files."""
    package = Path(nwcd.__file__).parent
    names = []
    for path in package.rglob("__init__.py"):
        text = path.read_text()
        if "__all__" in text and any(map(_sets_all, ast.walk(ast.parse(text)))):
            parts = path.parent.relative_to(package.parent).parts
            names.append(".".join(parts))
    return [importlib.import_module(name) for name in sorted(names)]


def _sets_all(node):
    return isinstance(node, ast.Name) and node.id == "__all__" and isinstance(node.ctx, ast.Store)


def library():
    parts = []
    for module in exporting_packages():
        parts.append(f"## `{module.__name__}`")
        parts.append(_prose(module))
        for name in module.__all__:
            parts.append(f"### `{module.__name__}.{name}`")
            parts.extend(_entry(name, getattr(module, name)))
    return "\n" + "\n\n".join(part for part in parts if part) + "\n"


def _entry(name, value):
    if inspect.isclass(value):
        return _class_entry(name, value)
    if callable(value):
        return [_code(_call(name, value)), _prose(value)]
    return [f"A constant of type `{type(value).__name__}`."]


def _class_entry(name, kind):
    if issubclass(kind, Section):
        return [_prose(kind), "Its arguments are the keys of [its table](configuration.md)."]
    parts = []
    if issubclass(kind, enum.Enum):
        parts.append(_code("\n".join(f"{member.name} = {member.value!r}" for member in kind)))
    elif dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        if INTERNAL_FIELDS not in " ".join(kind.__doc__.split()):
            parts.append(_code(_fields(kind)))
    elif "__init__" in vars(kind):
        parts.append(_code(_call(name, kind)))
    parts.append(_prose(kind))
    for key, member in vars(kind).items():
        if key.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            parts += [f"#### `{name}.{key}`", _prose(member)]
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            method = getattr(kind, key)
            parts += [f"#### `{name}.{key}`", _code(_call(key, method)), _prose(method)]
    return parts


def _fields(kind):
    """Return the fields as the source declares them, as their comments give the units."""
    source = inspect.getsource(kind)
    lines = source.splitlines()
    declared = []
    for node in ast.parse(source).body[0].body:
        if isinstance(node, ast.AnnAssign) and not node.target.id.startswith("_"):
            declared += [line[4:] for line in lines[node.lineno - 1 : node.end_lineno]]
    return "\n".join(declared)


def _call(name, function):
    signature = inspect.signature(function)
    arguments = []
    for parameter in signature.parameters.values():
        if parameter.name == "self":
            continue
        starred = any(argument.startswith("*") for argument in arguments)
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            arguments.append("*")
        text = str(parameter.replace(annotation=parameter.empty, default=parameter.empty))
        if parameter.annotation is not parameter.empty:
            text += f": {_type_name(parameter.annotation)}"
        if parameter.default is not parameter.empty:
            text += f" = {_default(parameter.default)}"
        arguments.append(text)
    result = ""
    if signature.return_annotation is not signature.empty and not inspect.isclass(function):
        result = f" -> {_type_name(signature.return_annotation)}"
    line = f"{name}({', '.join(arguments)}){result}"
    if len(line) <= 100:
        return line
    return f"{name}(\n" + "".join(f"    {argument},\n" for argument in arguments) + f"){result}"


def _type_name(annotation):
    return annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)


def _default(value):
    if isinstance(value, Section):
        return f"{type(value).__name__}()"
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}"
    return getattr(value, "__name__", repr(value))


def _code(text):
    return f"```text\n{text}\n```" if text else ""


def _prose(value):
    """Return an object's own docstring as Markdown, but not one that Python made up."""
    text = inspect.cleandoc(value.__doc__ or "")
    if inspect.isclass(value) and text.startswith(f"{value.__name__}("):
        return ""
    return re.sub(r":\w+:(?=`)", "", text.replace("``", "`"))
