"""What the instructions of `lanes` compile to."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from engines.numerics import lanes as names
from engines.numerics.lane_types import LANES, MASK, PLACE, WHOLE, elementwise, instruction, repeated
from engines.numerics.lanes import WIDTH

_BYTES = 8 * WIDTH
_ROW = types.Array(types.float64, 1, "C")


@instruction(names.where, elementwise(types.float64, types.boolean, types.float64, types.float64))
def _where(context: Any, builder: Any, signature: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(mask, chosen, otherwise)


@instruction(names.is_number, elementwise(types.boolean, types.float64))
def _is_number(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    return builder.fcmp_ordered("ord", value, value)


@instruction(names.in_every_lane, lambda value: LANES(LANES))
def _in_every_lane(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    return value


@instruction(names.is_within, lambda count, group: MASK(types.int64, types.int64))
def _is_within(context: Any, builder: Any, signature: Any, count: Any, group: Any) -> Any:
    return _within(builder, count, group)


@instruction(names.in_any_lane, lambda mask: types.boolean(MASK))
def _in_any_lane(context: Any, builder: Any, signature: Any, mask: Any) -> Any:
    return _folded(builder, mask, builder.or_)


@instruction(names.lane_sum, lambda lanes: types.float64(LANES))
def _lane_sum(context: Any, builder: Any, signature: Any, lanes: Any) -> Any:
    return _folded(builder, lanes, builder.fadd)


@instruction(names.lane_max, lambda lanes: types.float64(LANES))
def _lane_max(context: Any, builder: Any, signature: Any, lanes: Any) -> Any:
    return _folded(builder, lanes, lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@instruction(
    names.read, lambda row, group: LANES(row, types.int64) if row.copy(readonly=False) == _ROW else None
)
def _read(context: Any, builder: Any, signature: Any, row: Any, group: Any) -> Any:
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


@instruction(names.collect, lambda row, group: LANES(row, types.int64) if row.ndim == 1 else None)
def _collect(context: Any, builder: Any, signature: Any, row: Any, group: Any) -> Any:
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


@instruction(
    names.write, lambda row, group, lanes: types.none(row, types.int64, LANES) if row == _ROW else None
)
def _write(context: Any, builder: Any, signature: Any, row: Any, group: Any, lanes: Any) -> Any:
    row, place, is_whole = _group_of(context, builder, signature, row, group)
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(lanes, place, align=8)
        with part:
            within = _within(builder, row.nitems, group)
            _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), lanes, place, PLACE(8), within)
    return context.get_dummy_value()


@instruction(names.room, lambda *shape: types.Array(LANES, len(shape), "C")(*[types.int64] * len(shape)))
def _room(context: Any, builder: Any, signature: Any, *shape: Any) -> Any:
    strides, size = list[Any](), WHOLE(_BYTES)
    for length in reversed(shape):
        strides, size = [size, *strides], builder.mul(size, length)
    memory = context.nrt.meminfo_alloc_aligned(builder, size, _BYTES)
    data = context.nrt.meminfo_data(builder, memory)
    cgutils.memset(builder, data, size, 0)
    return _array(context, builder, signature.return_type, data, shape, strides, _BYTES, memory)


@instruction(names.clear, lambda table: types.none(table) if table.layout == "C" else None)
def _clear(context: Any, builder: Any, signature: Any, table: Any) -> Any:
    whole = context.make_array(signature.args[0])(context, builder, table)
    cgutils.memset(builder, whole.data, builder.mul(whole.nitems, whole.itemsize), 0)
    return context.get_dummy_value()


@instruction(
    names.as_numbers, lambda table: table.copy(dtype=types.float64)(table) if table.dtype == LANES else None
)
def _as_numbers(context: Any, builder: Any, signature: Any, table: Any) -> Any:
    whole = context.make_array(signature.args[0])(context, builder, table)
    shape, strides = (cgutils.unpack_tuple(builder, part) for part in (whole.shape, whole.strides))
    shape[-1], strides[-1] = builder.mul(shape[-1], WHOLE(WIDTH)), WHOLE(8)
    if context.enable_nrt:
        context.nrt.incref(builder, signature.args[0], table)
    return _array(context, builder, signature.return_type, whole.data, shape, strides, 8, whole.meminfo)


@instruction(names.bits_of, lambda _: types.int64(types.float64))
def _bits_of(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    return builder.bitcast(value, WHOLE)


@instruction(names.with_bits, elementwise(types.float64, types.float64, types.int64, types.int64))
def _with_bits(context: Any, builder: Any, signature: Any, value: Any, dropped: Any, added: Any) -> Any:
    bits, kept, added = _as_bits(builder, value, builder.not_(dropped), added)
    return builder.bitcast(builder.add(builder.and_(bits, kept), added), value.type)


@instruction(names.shifted_bits, elementwise(types.float64, types.float64, types.int64))
def _shifted_bits(context: Any, builder: Any, signature: Any, value: Any, places: Any) -> Any:
    bits, up, down = _as_bits(builder, value, places, builder.neg(places))
    is_up = builder.icmp_signed(">=", places, WHOLE(0))
    return builder.bitcast(builder.select(is_up, builder.shl(bits, up), builder.lshr(bits, down)), value.type)


def _as_bits(builder: Any, value: Any, *integers: Any) -> list[Any]:
    """Those of a number or of lanes, and the integers in the same form."""
    if isinstance(value.type, ir.VectorType):
        return [
            builder.bitcast(value, ir.VectorType(WHOLE, WIDTH)),
            *(repeated(builder, n) for n in integers),
        ]
    return [builder.bitcast(value, WHOLE), *integers]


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
