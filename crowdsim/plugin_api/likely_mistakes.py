"""Finding likely mistakes in a plugin: code that runs, but can hardly do what its author meant."""

import ast
import difflib
import functools
import inspect
import linecache
import re
import textwrap
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import CodeType, FunctionType

import attrs

from crowdsim.plugin_api.aggregator import Aggregator
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.plugin_api.strategy import Strategy

#: What `attrs.field` and `param` give, until a decorator makes a field of it.
_UNBUILT_FIELD = type(attrs.field())

#: What each callback that has a result should return.
_EXPECTED_RESULTS = {
    "answer": "the label",
    "pace": "a number",
    "seconds_off": "a number",
    "returns_anew": "True or False",
    "best_label": "the label",
    "yardsticks": "a dictionary",
    "admission_rules": "a crowdsim.Admission",
    "aggregate": "an array of probabilities",
}
_NEVER_AWAITED: dict[type, tuple[str, ...]] = {
    Strategy: ("best_label", "yardsticks", "admission_rules"),
    Behavior: ("start", "pace", "seconds_off", "returns_anew"),
}
_MISSPELLING_SIMILARITY = 0.8
#: Python 3.11 can raise a SystemError when two threads parse at once.
_PARSER_LOCK = threading.Lock()


def _find_mistakes(plugin: type) -> tuple[str, ...]:
    """A message for each likely mistake in the class, which says what to change."""
    base = next(cls for cls in (Strategy, Behavior, Aggregator) if issubclass(plugin, cls))
    own = [cls for cls in plugin.__mro__ if cls not in base.__mro__]
    members = {name: value for cls in reversed(own) for name, value in vars(cls).items()}
    mistakes = [*_undecorated(own), *_misspelt(plugin, members, base)]
    mistakes += _settings_as_fields(plugin, base)
    for name, member in members.items():
        if name[0] != "_" and callable(vars(base).get(name)) and isinstance(member, FunctionType):
            mistakes += _ill_formed(name, member, base)
    return tuple(mistakes)


def _undecorated(classes: list[type]) -> Iterator[str]:
    """Classes that declare fields but lack `@attrs.define`."""
    for cls in classes:
        unbuilt = [name for name, value in vars(cls).items() if isinstance(value, _UNBUILT_FIELD)]
        if unbuilt:
            yield (
                f"`{unbuilt[0]}` is declared as a field, but class {cls.__name__} lacks "
                "@attrs.define; put that on the line above `class`"
            )


def _settings_as_fields(plugin: type, base: type) -> Iterator[str]:
    """Class variables, such as `honest`, that an annotation has turned into fields."""
    for name in inspect.get_annotations(base):
        if _is_field(plugin, name):
            yield f"`{name}` is read from the class, so remove the annotation that makes it a field"


def _misspelt(plugin: type, members: Mapping[str, object], base: type) -> Iterator[str]:
    """Members that nothing uses, and whose name is close to one of the base class's."""
    unused = {
        _normalised(name): name for name in vars(base) if name[0] != "_" and name not in members
    }
    functions = (getattr(member, "__func__", member) for member in members.values())
    codes = [function.__code__ for function in functions if isinstance(function, FunctionType)]
    mentioned = {name for code in codes for name in names_in(code)}
    for file in {code.co_filename for code in codes}:
        mentioned.update(re.findall(r"\.(\w+)", "".join(linecache.getlines(file))))
    for name, member in members.items():
        if name[0] == "_" or name in mentioned or hasattr(base, name):
            continue
        for near in difflib.get_close_matches(
            _normalised(name), unused, n=1, cutoff=_MISSPELLING_SIMILARITY
        ):
            is_callback = callable(getattr(base, unused[near]))
            if is_callback == isinstance(member, FunctionType) and not _is_field(plugin, name):
                use = f"calls {name}()" if is_callback else f"reads `{name}`"
                yield f"nothing {use}; did you mean {unused[near]}{'()' * is_callback}?"


def _is_field(plugin: type, name: str) -> bool:
    return attrs.has(plugin) and name in attrs.fields_dict(plugin)


def _normalised(name: str) -> str:
    return name.casefold().removeprefix("on_").replace("_", "")


def names_in(code: CodeType) -> set[str]:
    """The globals and attributes that a function mentions, in its inner functions too."""
    return set(code.co_names).union(*map(names_in, filter(inspect.iscode, code.co_consts)))


def _ill_formed(name: str, function: FunctionType, base: type) -> Iterator[str]:
    """What is wrong with the way in which a callback is defined, or with what it returns."""
    if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
        yield f"{name}() has a `yield`, so its body never runs; take that out"
    elif inspect.iscoroutinefunction(function) and name in _NEVER_AWAITED.get(base, ()):
        yield f"{name}() is never awaited; write `def` in place of `async def`"
    elif (body := _body(function)) is not None:
        returns = list(_returns(body))
        gives_nothing = not any(statement.value for statement in returns) and bool(returns)
        falls_through = _can_fall_through(body) and (name == "answer" or not returns)
        skips_super = "super" not in function.__code__.co_names
        if name in _EXPECTED_RESULTS and (gives_nothing or falls_through):
            unless = "; or `return None`, to let the assignment time out" * (name == "answer")
            yield f"{name}() can end without a result; return {_EXPECTED_RESULTS[name]}{unless}"
        elif (
            name not in _EXPECTED_RESULTS
            and base is Strategy
            and skips_super
            and any(map(_gives_a_value, returns))
        ):
            yield f"what {name}() returns is ignored; act through desk.ask() and desk.decide()"


def _body(function: FunctionType) -> list[ast.stmt] | None:
    try:
        with _PARSER_LOCK:
            definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, SyntaxError, TypeError):  # As for a class that was typed at a prompt.
        return None
    is_function = isinstance(definition, ast.FunctionDef | ast.AsyncFunctionDef)
    return getattr(definition, "body", None) if is_function else None


def _returns(nodes: Iterable[ast.AST]) -> Iterator[ast.Return]:
    """The `return` statements, except those of inner functions and classes."""
    for node in nodes:
        if isinstance(node, ast.Return):
            yield node
        elif not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield from _returns(ast.iter_child_nodes(node))


def _gives_a_value(statement: ast.Return) -> bool:
    """Whether it returns something. A call, as in `return desk.ask(task)`, does not count."""
    value = statement.value
    if isinstance(value, ast.Constant):
        return value.value is not None
    return value is not None and not any(isinstance(n, ast.Call) for n in _possible_values(value))


def _possible_values(value: ast.expr) -> list[ast.expr]:
    match value:
        case ast.IfExp():
            return [*_possible_values(value.body), *_possible_values(value.orelse)]
        case ast.BoolOp():
            return value.values
        case ast.Await():
            return [value.value]
    return [value]


def _can_fall_through(body: list[ast.stmt]) -> bool:
    """Whether these statements can run to their end without returning or raising."""
    match body[-1] if body else None:
        case ast.Return() | ast.Raise() | ast.While(test=ast.Constant(value=True)) | ast.Assert():
            return False
        case ast.If(body=first, orelse=second):
            return _can_fall_through(first) or _can_fall_through(second)
        case ast.With(body=inner) | ast.AsyncWith(body=inner):
            return _can_fall_through(inner)
        case ast.Try() as attempt:
            ways = [attempt.orelse or attempt.body, *(handler.body for handler in attempt.handlers)]
            return any(map(_can_fall_through, ways))
        case ast.Match(cases=cases):
            return any(_can_fall_through(case.body) for case in cases)
        case ast.For() | ast.While() as loop:  # Assume that a loop with a return reaches it.
            return not any(_returns([loop]))
    return True


#: It is cached because `recommend` plans dozens of experiments, and reading source is slow.
likely_mistakes: Callable[[type], tuple[str, ...]] = functools.lru_cache(maxsize=256)(
    _find_mistakes
)
