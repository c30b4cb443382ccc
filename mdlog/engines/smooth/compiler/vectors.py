"""LLVM arithmetic on one double, or on a vector of them with one replica in each lane.

No instruction carries a fast-math flag and every fused multiply-add is written out. So a lane's result is
fixed by IEEE 754, whatever the width of the vector and whatever the other lanes hold.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

DOUBLE, INTEGER, LANE_INDEX, FLAG = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(1)
# Opaque: each access names the type that it reads.
POINTER = ir.PointerType()
# In bytes.
_CACHE_LINE = 64


class VectorBuilder:
    """Emits instructions at the end of one function. Where a value is expected, a float also serves."""

    def __init__(self, function: ir.Function, width: int, fused: bool, *, inline: bool = False) -> None:
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.module, self.width, self.fused = function.module, width, fused
        # Whether elementary functions are written out where they are used, and not called.
        self.inline = inline
        self.real, self.integer, self.mask = (vector_of(kind, width) for kind in (DOUBLE, INTEGER, FLAG))
        # This makes LLVM align the stack. Otherwise each spilled register would straddle two cache lines.
        self.scratch(1)

    def constant(self, kind: ir.Type, value: float) -> ir.Value:
        return kind(value) if self.width == 1 else vector_of(kind, self.width)([kind(value)] * self.width)

    def value(self, operand: Any) -> ir.Value:
        return operand if isinstance(operand, ir.Value) else self.constant(DOUBLE, float(operand))

    def add(self, left: Any, right: Any) -> ir.Value:
        return self.builder.fadd(self.value(left), self.value(right))

    def subtract(self, left: Any, right: Any) -> ir.Value:
        return self.builder.fsub(self.value(left), self.value(right))

    def multiply(self, left: Any, right: Any) -> ir.Value:
        return self.builder.fmul(self.value(left), self.value(right))

    def divide(self, left: Any, right: Any) -> ir.Value:
        return self.builder.fdiv(self.value(left), self.value(right))

    def negate(self, operand: Any) -> ir.Value:
        return self.builder.fneg(self.value(operand))

    def multiply_add(self, left: Any, right: Any, addend: Any) -> ir.Value:
        """With one rounding where the processor can do that, and with two where it cannot."""
        if self.fused:
            return self.intrinsic("fma", left, right, addend)
        return self.add(self.multiply(left, right), addend)

    def intrinsic(self, name: str, *operands: Any) -> ir.Value:
        full_name = f"llvm.{name}.{f'v{self.width}' if self.width > 1 else ''}f64"
        function = declare(self.module, full_name, self.real, [self.real] * len(operands))
        return self.builder.call(function, [self.value(operand) for operand in operands])

    def magnitude(self, operand: Any) -> ir.Value:
        return self.intrinsic("fabs", operand)

    def compare(self, left: Any, relation: str, right: Any) -> ir.Value:
        """False in a lane that holds NaN."""
        return self.builder.fcmp_ordered(relation, self.value(left), self.value(right))

    def select(self, mask: ir.Value, chosen: Any, otherwise: Any) -> ir.Value:
        return self.builder.select(mask, self.value(chosen), self.value(otherwise))

    def invert(self, mask: ir.Value) -> ir.Value:
        return self.builder.xor(mask, self.constant(FLAG, True))

    def any(self, mask: ir.Value) -> ir.Value:
        packed = self.builder.bitcast(mask, ir.IntType(self.width))
        return self.builder.icmp_unsigned("!=", packed, packed.type(0))

    def bits(self, operand: ir.Value) -> ir.Value:
        return self.builder.bitcast(operand, self.integer)

    def from_bits(self, operand: ir.Value) -> ir.Value:
        return self.builder.bitcast(operand, self.real)

    def bitwise(self, instruction: str, operand: ir.Value, number: int) -> ir.Value:
        """An integer instruction of LLVM's builder, such as "shl", with a constant second operand."""
        return getattr(self.builder, instruction)(operand, self.constant(INTEGER, number))

    def predicted(self, value: ir.Value) -> ir.Value:
        """The same value, for one that seldom changes from one pass of a loop to the next.

        It is read back from memory, which is only written when it has changed. The processor predicts that
        branch, and so goes on with the old value while the new one is still being worked out. The accesses
        are atomic only to keep the optimiser from undoing this.
        """
        if self.width > 1 or not self.inline:
            return value
        builder, slot = self.builder, self.scratch(1)

        def store(block: ir.Block, place: int, operand: ir.Value) -> None:
            # The builder's own store_atomic refuses an opaque pointer.
            block.instructions.insert(place, ir.StoreAtomicInstr(block, operand, slot, "monotonic", 8))
            builder.position_at_end(builder.block)

        store(slot.parent, 1, self.value(0))
        with builder.if_then(
            builder.fcmp_unordered("!=", value, builder.load_atomic(slot, "monotonic", 8, typ=DOUBLE)), False
        ):
            store(builder.block, 0, value)
        return builder.load_atomic(slot, "monotonic", 8, typ=DOUBLE)

    def unless_in_range(
        self, in_range: ir.Value, values: list[ir.Value], recompute: Callable[[], list[ir.Value]]
    ) -> list[ir.Value]:
        """The values if every lane is in range, and otherwise what `recompute` emits on a rare branch."""
        builder, usual = self.builder, self.builder.block
        with builder.if_then(self.any(self.invert(in_range))):
            usual.terminator.set_weights([1, 100_000])
            corrected, rare = recompute(), builder.block
        results = [self.carried(value, usual) for value in values]
        for result, value in zip(results, corrected, strict=True):
            result.add_incoming(value, rare)
        return results

    def broadcast(self, scalar: ir.Value) -> ir.Value:
        if self.width == 1:
            return scalar
        first = self.builder.insert_element(self.real(ir.Undefined), scalar, LANE_INDEX(0))
        return self.builder.shuffle_vector(first, first, self.constant(LANE_INDEX, 0))

    def scratch(self, rows: int) -> ir.Value:
        """Room on the stack, set aside once for the whole function."""
        builder, block = self.builder, self.builder.block
        builder.position_at_start(builder.function.entry_basic_block)
        slot = builder.alloca(DOUBLE, rows * self.width)
        # While llvmlite still has typed pointers, it gives one here.
        slot.type, slot.align = POINTER, min(8 * self.width, _CACHE_LINE)
        builder.position_at_end(block)
        return slot

    def load(self, rows: ir.Value, row: int) -> ir.Value:
        return self.builder.load(self.address(rows, INTEGER(row * self.width)), align=8, typ=self.real)

    def store(self, operand: Any, rows: ir.Value, row: int) -> None:
        self.builder.store(self.value(operand), self.address(rows, INTEGER(row * self.width)), align=8)

    def address(self, doubles: ir.Value, index: ir.Value) -> ir.Value:
        return self.builder.gep(doubles, [index], source_etype=DOUBLE)

    def carried(self, initial: ir.Value, entry: ir.Block) -> ir.PhiInstr:
        """A value that a loop carries round. The caller adds what it becomes in the next pass."""
        phi = self.builder.phi(initial.type)
        phi.add_incoming(initial, entry)
        return phi

    def begin_block(self) -> tuple[ir.Block, ir.Block]:
        """Go into a new block. Return the block left, and the new one."""
        entry, top = self.builder.block, self.builder.append_basic_block()
        self.builder.branch(top)
        self.builder.position_at_end(top)
        return entry, top

    def end_loop(self, top: ir.Block, again: ir.Value, updates: Sequence[tuple[ir.Value, ir.Value]]) -> None:
        """Close a loop that runs at least once. `updates` pairs each carried value with its next value."""
        for phi, value in updates:
            phi.add_incoming(value, self.builder.block)
        after = self.builder.append_basic_block()
        self.builder.cbranch(again, top, after)
        self.builder.position_at_end(after)


def vector_of(kind: ir.Type, width: int) -> ir.Type:
    return ir.VectorType(kind, width) if width > 1 else kind


def declare(module: ir.Module, name: str, result: ir.Type, parameters: Sequence[ir.Type]) -> ir.Function:
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, parameters), name)
