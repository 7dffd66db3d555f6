"""Eight numbers that compiled code treats as one, so that a kernel written for one draw works on eight at once.

Arithmetic, comparisons, `min`, `max` and `abs` work on lanes, and mix with plain numbers. A comparison gives a mask,
which `where` takes in place of an `if`. LLVM's own vectoriser works one loop at a time, through memory, and that costs
more than the arithmetic where loops are short.

A row of numbers falls into groups of eight, which `read` and `write` take by their number.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils

from engines.numerics.arrays import Floats
from engines.numerics.jit import scalar
from engines.numerics.lane_types import LANES, MASK, PLACE, WHOLE, WIDTH, elementwise, instruction, repeated

Lanes: TypeAlias = float
Table: TypeAlias = Floats  # an array of lanes, from `room`

_BYTES = 8 * WIDTH
_ROW = types.Array(types.float64, 1, "C")


@scalar
def groups(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH


@instruction(elementwise(types.float64, types.boolean, types.float64, types.float64))
def where(context: Any, builder: Any, signature: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """For plain numbers too."""
    return builder.select(mask, chosen, otherwise)


@instruction(elementwise(types.boolean, types.float64))
def is_number(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    return builder.fcmp_ordered("ord", value, value)


@instruction(lambda value: LANES(LANES))
def in_every_lane(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    return value


@instruction(lambda count, group: MASK(types.int64, types.int64))
def is_within(context: Any, builder: Any, signature: Any, count: Any, group: Any) -> Any:
    """Which lanes of a group are among the first `count` numbers."""
    return _within(builder, count, group)


@instruction(lambda mask: types.boolean(MASK))
def in_any_lane(context: Any, builder: Any, signature: Any, mask: Any) -> Any:
    return _folded(builder, mask, builder.or_)


@instruction(lambda lanes: types.float64(LANES))
def lane_sum(context: Any, builder: Any, signature: Any, lanes: Any) -> Any:
    return _folded(builder, lanes, builder.fadd)


@instruction(lambda lanes: types.float64(LANES))
def lane_max(context: Any, builder: Any, signature: Any, lanes: Any) -> Any:
    return _folded(builder, lanes, lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@instruction(lambda row, group: LANES(row, types.int64) if row.copy(readonly=False) == _ROW else None)
def read(context: Any, builder: Any, signature: Any, row: Any, group: Any) -> Any:
    """Beyond its end, the row's last number is repeated."""
    row, place, is_whole = _group_of(context, builder, signature, row, group)
    lanes = cgutils.alloca_once(builder, LANES.in_machine)
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(builder.load(place, align=8), lanes)
            # Kernels read many rows in turn, more than the processor can follow by itself.
            ahead = builder.gep(place, [WHOLE(2)])
            _call(builder, "llvm.prefetch.p0", ir.VoidType(), ahead, PLACE(0), PLACE(3), PLACE(1))
        with part:
            last = repeated(builder, builder.load(builder.gep(row.data, [builder.sub(row.nitems, WHOLE(1))])))
            within = _within(builder, row.nitems, group)
            builder.store(
                _call(builder, "llvm.masked.load.v8f64.p0", LANES.in_machine, place, PLACE(8), within, last),
                lanes,
            )
    return builder.load(lanes)


@instruction(lambda row, group: LANES(row, types.int64) if row.ndim == 1 else None)
def collect(context: Any, builder: Any, signature: Any, row: Any, group: Any) -> Any:
    """The same, one number at a time, from a row of any stride and kind."""
    kind, first = signature.args[0], builder.mul(group, WHOLE(WIDTH))
    row, found = (
        context.make_array(kind)(context, builder, row),
        cgutils.alloca_once(builder, LANES.in_machine),
    )
    last = builder.sub(builder.extract_value(row.shape, 0), WHOLE(1))

    def take(place_of: Callable[[Any], Any]) -> None:
        lanes = ir.Constant(LANES.in_machine, None)
        for lane in range(WIDTH):
            pointer = cgutils.get_item_pointer(
                context, builder, kind, row, [place_of(builder.add(first, WHOLE(lane)))]
            )
            value = context.cast(
                builder, context.unpack_value(builder, kind.dtype, pointer), kind.dtype, types.float64
            )
            lanes = builder.insert_element(lanes, value, PLACE(lane))
        builder.store(lanes, found)

    with builder.if_else(builder.icmp_signed("<=", builder.add(first, WHOLE(WIDTH - 1)), last), True) as (
        whole,
        part,
    ):
        with whole:
            take(lambda place: place)
        with part:
            take(lambda place: builder.select(builder.icmp_signed("<", place, last), place, last))
    return builder.load(found)


@instruction(lambda row, group, lanes: types.none(row, types.int64, LANES) if row == _ROW else None)
def write(context: Any, builder: Any, signature: Any, row: Any, group: Any, lanes: Any) -> Any:
    """Lanes beyond the row's end are dropped."""
    row, place, is_whole = _group_of(context, builder, signature, row, group)
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(lanes, place, align=8)
        with part:
            within = _within(builder, row.nitems, group)
            _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), lanes, place, PLACE(8), within)
    return context.get_dummy_value()


@instruction(lambda *shape: types.Array(LANES, len(shape), "C")(*[types.int64] * len(shape)))
def room(context: Any, builder: Any, signature: Any, *shape: Any) -> Any:
    """A table of zeros, each on a line of the processor's cache."""
    strides, size = list[Any](), WHOLE(_BYTES)
    for length in reversed(shape):
        strides, size = [size, *strides], builder.mul(size, length)
    memory = context.nrt.meminfo_alloc_aligned(builder, size, _BYTES)
    data = context.nrt.meminfo_data(builder, memory)
    cgutils.memset(builder, data, size, 0)
    return _array(context, builder, signature.return_type, data, shape, strides, _BYTES, memory)


@instruction(lambda table: types.none(table) if table.layout == "C" else None)
def clear(context: Any, builder: Any, signature: Any, table: Any) -> Any:
    whole = context.make_array(signature.args[0])(context, builder, table)
    cgutils.memset(builder, whole.data, builder.mul(whole.nitems, whole.itemsize), 0)
    return context.get_dummy_value()


@instruction(lambda table: table.copy(dtype=types.float64)(table) if table.dtype == LANES else None)
def as_numbers(context: Any, builder: Any, signature: Any, table: Any) -> Any:
    """The same memory, with a last axis eight times as long."""
    whole = context.make_array(signature.args[0])(context, builder, table)
    shape, strides = (cgutils.unpack_tuple(builder, part) for part in (whole.shape, whole.strides))
    shape[-1], strides[-1] = builder.mul(shape[-1], WHOLE(WIDTH)), WHOLE(8)
    if context.enable_nrt:
        context.nrt.incref(builder, signature.args[0], table)
    return _array(context, builder, signature.return_type, whole.data, shape, strides, 8, whole.meminfo)


def _array(
    context: Any, builder: Any, kind: Any, data: Any, shape: Any, strides: Any, size: int, memory: Any
) -> Any:
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(data, array.data.type)
    parts = {
        "data": data,
        "shape": list(shape),
        "strides": strides,
        "itemsize": WHOLE(size),
        "meminfo": memory,
    }
    return context.populate_array(array, **parts)._getvalue()


def _group_of(context: Any, builder: Any, signature: Any, row: Any, group: Any) -> tuple[Any, Any, Any]:
    row, first = (
        context.make_array(signature.args[0])(context, builder, row),
        builder.mul(group, WHOLE(WIDTH)),
    )
    place = builder.bitcast(builder.gep(row.data, [first]), LANES.in_machine.as_pointer())
    return row, place, builder.icmp_signed("<=", builder.add(first, WHOLE(WIDTH)), row.nitems)


def _within(builder: Any, count: Any, group: Any) -> Any:
    left = repeated(builder, builder.sub(count, builder.mul(group, WHOLE(WIDTH))))
    return builder.icmp_signed("<", ir.Constant(left.type, list(range(WIDTH))), left)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _folded(builder: Any, lanes: Any, join: Callable[[Any, Any], Any]) -> Any:
    while half := lanes.type.count // 2:
        places = (ir.Constant(ir.VectorType(PLACE, half), list(range(k, k + half))) for k in (0, half))
        lanes = join(*(builder.shuffle_vector(lanes, lanes, own) for own in places))
    return builder.extract_element(lanes, PLACE(0))
