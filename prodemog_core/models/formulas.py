"""A function of age from text such as "c*exp(-((age-m)/s)**2)". The text is parsed and never run."""

import ast
import inspect
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from prodemog_core.errors import InputError, unknown

_LONGEST, _DEEPEST = 2000, 300
_OPERATORS = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.USub: np.negative, ast.UAdd: np.positive,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip
_OF_NUMPY = "exp expm1 log log1p log10 sqrt abs sin cos tan arctan sinh cosh tanh minimum maximum where"
_OF_SCIPY = "gamma gammaln gammainc gammaincc beta betaln betainc erf erfc ndtr expit logit"
_OTHER_NAMES = {
    "ln": "log", "atan": "arctan", "min": "minimum", "max": "maximum", "pmin": "minimum", "pmax": "maximum",
    "ifelse": "where", "lgamma": "gammaln", "pnorm": "ndtr", "plogis": "expit",
}  # fmt: skip


def names_survival(name: str) -> bool:
    return bool(re.fullmatch(r"(.*[-_])?survival([-_]?\d+)?", name, re.IGNORECASE))


def states_survival(function: Callable[..., Any]) -> bool:
    """Whether a plain function or a formula is called survival, or as in weibull_survival."""
    if hasattr(function, "text"):
        return names_survival(function.text.partition(" = ")[0]) and " = " in function.text
    return names_survival(getattr(getattr(function, "func", function), "__name__", ""))


def function_from(text: str, name: str = "formula") -> Callable[..., Any]:
    """`age`, or failing that `x`, is the age; every other name is a parameter. NAME=… at the start names the curve."""
    if named := re.fullmatch(r"\s*(\w[\w-]*)\s*(?:\([\w\s,]*\)\s*)?=([^=].*)", text, re.DOTALL):
        name, text = named.groups()
    lead = f"{name} = " if named and names_survival(name) else ""  # This name is part of the meaning, so it is saved.
    text, names = " ".join(text.split()), list[str]()
    try:
        if len(text) > _LONGEST or _depth(node := ast.parse(text.replace("^", "**"), mode="eval").body) > _DEEPEST:
            raise RecursionError
        tree = _tree(node, names)
    except (SyntaxError, UnicodeError) as error:
        cure = (
            "lambda cannot be a name"
            if re.search(r"\blambda\b", text)
            else "check its brackets, and write * to multiply"
        )
        raise InputError(f"The formula {text!r} cannot be read: {cure}.") from error
    except (RecursionError, MemoryError, OverflowError):
        raise InputError(
            f"The formula is too long: it may have {_LONGEST:,} characters, and {_DEEPEST} terms in a row or one "
            "within another. Write it as a Python function."
        ) from None
    if (variable := next((each for each in ("age", "x") if each in names), None)) is None:
        raise InputError(f"The formula {text!r} does not depend on age. Call the age `age`.")

    def formula(age: Any, /, **values: Any) -> Any:
        return _value(tree, {**values, variable: age})

    order = dict.fromkeys([variable, *names])
    signature = inspect.Signature([inspect.Parameter(each, inspect.Parameter.POSITIONAL_OR_KEYWORD) for each in order])
    vars(formula).update(__signature__=signature, text=lead + text)
    formula.__name__ = name
    return formula


def _depth(node: ast.AST) -> int:
    return 1 + max((_depth(each) for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)), default=-1)


def _tree(node: ast.AST, names: list[str]) -> Any:
    """A number, a name, or a function followed by its arguments. `names` gathers the names in the order written."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id="pi"):
            return np.pi
        case ast.Name(id=name):
            names.append(name)
            return name
        case ast.BinOp(ast.Name(id="e"), ast.Pow(), exponent):
            return np.exp, _tree(exponent, names)
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)], _tree(operand, names)
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)], _tree(left, names), _tree(right, names)
        case ast.Call(ast.Name(id=name) | ast.Attribute(ast.Name(id="np"), name), arguments, []):
            return _function(name, len(arguments)), *(_tree(each, names) for each in arguments)
    raise InputError(f"A formula may hold only arithmetic and functions such as exp, not {ast.unparse(node)!r}.")


def _function(given: str, count: int) -> Any:
    from scipy import special

    name = _OTHER_NAMES.get(given, given)
    if name not in (known := [*_OF_NUMPY.split(), *_OF_SCIPY.split()]):
        raise unknown("function", given, known)
    function = getattr(np if name in _OF_NUMPY.split() else special, name)
    if count != (wanted := getattr(function, "nin", 3)):
        raise InputError(f"In a formula {given} takes {wanted} argument{'s' * (wanted > 1)}, not {count}.")
    return function


def _value(tree: Any, values: dict[str, Any]) -> Any:
    if isinstance(tree, tuple):
        return np.asarray(tree[0](*(_value(each, values) for each in tree[1:])), float)
    return values[tree] if isinstance(tree, str) else tree
