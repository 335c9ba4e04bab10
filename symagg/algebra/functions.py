"""The functions that a formula may call. Each is declared here and nowhere else.

The grammar, both arithmetics, the derivatives, SymPy, LaTeX and every back end read this table.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from flint import arb, fmpq

from symagg.algebra.tree import Call, Expr, divide, multiply, names, number
from symagg.errors import ModelError


class Sign(Enum):
    """What can be said of a function's sign without knowing its arguments."""

    ANY = auto()
    NEVER_NEGATIVE = auto()
    AS_ITS_ARGUMENTS = auto()  # not negative, if they are not


@dataclass(frozen=True)
class Function:
    """`code` holds its spelling in each language, with {0}, {1}… for the arguments."""

    floats: Callable[..., Any]  # on doubles, one or many at once
    interval: Callable[..., Any]  # on FLINT's fractions and balls
    chain_rule: Callable[[Call, Expr], Sequence[Expr]]  # a weight times each partial derivative
    sympy: Callable[..., Any]  # takes the module, and then the arguments
    code: Mapping[str, str]
    latex: str  # an operator, or a pattern with {0} if it encloses its argument
    sign: Sign = Sign.ANY
    arguments: int = 1


def _in_every_language(name: str) -> dict[str, str]:
    call = name + "({0})"
    return {"python": "math." + call, "r": call, "matlab": call, "c": call}


def _constant_angle(call: Call, weight: Expr) -> Sequence[Expr]:
    if names(call):
        raise ModelError("cospi takes a number, not a parameter")
    return ()


# What users may write.
ELEMENTARY = {
    "exp": Function(
        floats=np.exp,
        interval=lambda x: arb(x).exp(),
        chain_rule=lambda call, weight: [multiply(weight, call)],
        sympy=lambda sympy, x: sympy.exp(x),
        code=_in_every_language("exp"),
        latex=r"\exp",
        sign=Sign.NEVER_NEGATIVE,
    ),
    "log": Function(
        floats=np.log,
        interval=lambda x: arb(x).log(),
        chain_rule=lambda call, weight: [divide(weight, call.arguments[0])],
        sympy=lambda sympy, x: sympy.log(x),
        code=_in_every_language("log"),
        latex=r"\log",
    ),
    "sqrt": Function(
        floats=np.sqrt,
        interval=lambda x: arb(x).sqrt(),
        chain_rule=lambda call, weight: [divide(weight, multiply(number(2), call))],
        sympy=lambda sympy, x: sympy.sqrt(x),
        code=_in_every_language("sqrt"),
        latex=r"\sqrt{{{0}}}",
        sign=Sign.AS_ITS_ARGUMENTS,
    ),
}

# What symagg prints as well, and so reads back.
WRITTEN = ELEMENTARY | {
    # cos(πx), for the Jordan basis. It leaves `pi` free to be a parameter.
    "cospi": Function(
        floats=lambda x: np.cos(np.pi * x),
        interval=lambda x: arb(x).cos_pi(),
        chain_rule=_constant_angle,
        sympy=lambda sympy, x: sympy.cos(sympy.pi * x),
        code={
            language: code.format(f"{math.pi!r}*({{0}})")
            for language, code in _in_every_language("cos").items()
        },
        latex=r"\cos",
    ),
}

FUNCTIONS = WRITTEN | {
    # phase(k, h, r) is 1 if k mod h = r, and otherwise 0. It chooses the power of a periodic T.
    "phase": Function(
        floats=lambda k, h, r: np.where(k % h == r, 1.0, 0.0)[()],
        interval=lambda k, h, r: fmpq(1 if k.p % h.p == r.p else 0),
        chain_rule=lambda call, weight: (),
        sympy=lambda sympy, k, h, r: sympy.KroneckerDelta(sympy.Mod(k, h), r),
        code={
            "python": "({0} % {1} == {2})",
            "r": "({0} %% {1} == {2})",
            "matlab": "(mod({0}, {1}) == {2})",
            "c": "(fmod({0}, {1}) == {2})",
        },
        latex=r"[{0} \bmod {1} = {2}]",
        sign=Sign.NEVER_NEGATIVE,
        arguments=3,
    ),
}
