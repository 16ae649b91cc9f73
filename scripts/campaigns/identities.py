"""Expressions that are equal, though LLVM seldom sees it: what the campaigns give the pass to find.

They are written as Python expressions on unsigned words of any width, and each generator
translates them to its own language.
"""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from random import Random

# In each row, the first form is the cheapest.
EQUALS = [
    ("x + y", "(x ^ y) + ((x & y) << 1)", "((x | y) << 1) - (x ^ y)", "umin(x, y) + umax(x, y)"),
    ("x - y", "(x ^ y) - ((~x & y) << 1)", "(x & ~y) - (~x & y)"),
    ("x ^ y", "x + y - ((x & y) << 1)", "smin(x, y) ^ smax(x, y)", "(x & ~y) + (~x & y)"),
    ("x & y", "(~x | y) - ~x", "x + y - (x | y)", "x - (x & ~y)"),
    ("x | y", "(x & ~y) + y", "(x ^ y) + (x & y)", "x + y - (x & y)"),
    ("x", "(x | y) - (~x & y)", "umin(x, y) ^ umax(x, y) ^ y", "(x & y) + (x ^ y) - (~x & y)"),
    ("0", "umin(x & y, x) - (x & y)", "umax(x | y, y) ^ (x | y)"),
    ("umin(x, y)", "x ^ y ^ umax(x, y)", "x + y - umax(x, y)"),
    ("umax(x, y)", "x ^ y ^ umin(x, y)", "x + y - umin(x, y)"),
    ("smin(x, y)", "x ^ y ^ smax(x, y)", "x + y - smax(x, y)"),
    ("smax(x, y)", "x ^ y ^ smin(x, y)", "x + y - smin(x, y)"),
]


@dataclass(frozen=True)
class Equation:
    """Where `left` equals `right`, `solved` equals x. So does y, if the keys j and k are equal."""

    left: str
    right: str
    solved: str


EQUATIONS = [
    Equation("x ^ j", "y ^ k", "y ^ k ^ j"),
    Equation("x + j", "y + k", "y + k - j"),
    Equation("x - j", "y - k", "y - k + j"),
    Equation("j - x", "k - y", "j - k + y"),
]

OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.LShift: "shl", ast.RShift: "lshr"}
OPERATORS |= {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
C_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "shl": "<<", "lshr": ">>"}
C_OPERATORS |= {"and": "&", "or": "|", "xor": "^"}

# Takes LLVM's name for an operation, or a function's, and its operands.
Apply = Callable[[str, list[str]], str]


@cache
def parse(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def translate(text: str, names: Mapping[str, str], apply: Apply) -> str:
    """Build an expression from the leaves up, with `names` for its variables."""

    def visit(node: ast.expr) -> str:
        match node:
            case ast.Name(name):
                return names[name]
            case ast.Constant(int(number)):
                return str(number)
            case ast.UnaryOp(ast.Invert(), operand):
                return apply("xor", [visit(operand), "-1"])
            case ast.BinOp(left, operator, right):
                return apply(OPERATORS[type(operator)], [visit(left), visit(right)])
            case ast.Call(ast.Name(function), arguments):
                return apply(function, [visit(argument) for argument in arguments])
        raise ValueError(f"cannot translate `{ast.unparse(node)}`")

    return visit(parse(text))


def in_c(word: str) -> Apply:
    """Arithmetic that wraps at the type `word`, though C would promote a narrow one to int."""

    def apply(name: str, operands: list[str]) -> str:
        if name not in C_OPERATORS:
            return f"{name}_{word}({', '.join(operands)})"
        return f"({word})(1u * ({word}){operands[0]} {C_OPERATORS[name]} {operands[1]})"

    return apply


def twins(rng: Random) -> tuple[str, str]:
    """A cheap form and a dear one of the same value."""
    cheap, *dear = rng.choice(EQUALS)
    return cheap, rng.choice(dear)
