"""Teaching numba the types of `lanes`, and their operators."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from engines.numerics.lanes import WIDTH

WHOLE, PLACE = ir.IntType(64), ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, element: Any, in_machine: Any) -> None:
        self.element, self.in_machine = element, ir.VectorType(in_machine, WIDTH)
        super().__init__(f"lanes({element})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        single = types.Boolean if self.element == types.boolean else types.Float | types.Integer
        return Conversion.safe if isinstance(other, single) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


LANES, MASK = _Vector(types.float64, ir.DoubleType()), _Vector(types.boolean, ir.IntType(1))
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.in_machine))


def repeated(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), None)
    first = builder.insert_element(empty, value, PLACE(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(PLACE, WIDTH), None))


@lower_cast(types.Number, _Vector)
@lower_cast(types.Boolean, _Vector)
def _to_every_lane(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return repeated(builder, context.cast(builder, value, given, wanted.element))


def instruction(function: Any, signature_of: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """The code of a function for compiled code only, written as `build(context, builder, signature, *values)`."""

    def declare(build: Callable[..., Any]) -> Any:
        _set_typing(function, signature_of)
        lower_builtin(function, types.VarArg(types.Any))(
            lambda context, builder, signature, values: build(context, builder, signature, *values)
        )
        return build

    return declare


def elementwise(result: Any, *kinds: Any) -> Callable[..., Any]:
    """This signature for plain numbers; and the same in lanes and masks, if any argument is one."""

    def signature_of(*given: Any) -> Any:
        wide = {LANES.element: LANES, MASK.element: MASK} if {LANES, MASK} & {*given} else {}
        return wide.get(result, result)(*(wide.get(kind, kind) for kind in kinds))

    return signature_of


def _set_typing(function: Any, signature_of: Callable[..., Any]) -> None:
    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: Any, named: Any) -> Any:
            return signature_of(*given)

    infer_global(function, types.Function(Typing))


def _extend(function: Any, signature: Any, build: Callable[..., Any]) -> None:
    """Give one of Python's functions a meaning for lanes."""
    _set_typing(function, lambda *given: signature if signature.args[0] in given else None)
    lower_builtin(function, *signature.args)(lambda _, builder, __, values: build(builder, *values))


def _compare(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(sign, a, b)


def _pick(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_compare(sign, builder, a, b), a, b)


# A division has a flag of its own. With the kernel's, LLVM turns a product with a reciprocal back into a division.
_divide = partial(ir.IRBuilder.fdiv, flags=["nsz"])
for _name, _build in {
    "add": ir.IRBuilder.fadd,
    "sub": ir.IRBuilder.fsub,
    "mul": ir.IRBuilder.fmul,
    "truediv": _divide,
}.items():
    for _form in (_name, f"i{_name}"):
        _extend(getattr(operator, _form), LANES(LANES, LANES), _build)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _extend(getattr(operator, _name), MASK(LANES, LANES), partial(_compare, _sign))
_extend(operator.and_, MASK(MASK, MASK), ir.IRBuilder.and_)
_extend(operator.or_, MASK(MASK, MASK), ir.IRBuilder.or_)
_extend(operator.neg, LANES(LANES), ir.IRBuilder.fneg)
_extend(max, LANES(LANES, LANES), partial(_pick, ">"))
_extend(min, LANES(LANES, LANES), partial(_pick, "<"))
_extend(abs, LANES(LANES), lambda builder, x: _pick(">", builder, x, builder.fneg(x)))
