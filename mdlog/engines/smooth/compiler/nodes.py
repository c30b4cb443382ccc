"""Vectors that hold each replica several times over: once for each node of a step, in adjacent lanes."""

from collections.abc import Sequence

from llvmlite import ir

from mdlog.arrays import Array
from mdlog.engines.smooth.compiler.vectors import DOUBLE, INTEGER, LANE_INDEX, VectorBuilder, vector_of


class NodeBuilder(VectorBuilder):
    """Lane = replica × nodes + node. Both counts are powers of two. One node makes a plain VectorBuilder."""

    def __init__(
        self, function: ir.Function, replicas: int, nodes: int, fused: bool, *, inline: bool
    ) -> None:
        super().__init__(function, replicas * nodes, fused, inline=inline)
        self.replicas, self.nodes = replicas, nodes

    def load_replicas(self, rows: ir.Value, row: int) -> ir.Value:
        """Each replica's value, at all of its nodes."""
        if self.nodes == 1:
            return self.load(rows, row)
        return self._spread(rows, range(row * self.replicas, (row + 1) * self.replicas))

    def store_replicas(self, operand: ir.Value, rows: ir.Value, row: int) -> None:
        """Of a value that is the same at all the nodes."""
        if self.nodes > 1:
            operand = self._shuffled(operand, range(0, self.width, self.nodes))
        self.builder.store(operand, self.address(rows, INTEGER(row * self.replicas)), align=8)

    def by_node(self, constants: Array) -> ir.Value:
        return self.real([DOUBLE(constant) for constant in constants.tolist()] * self.replicas)

    def summed(self, operand: ir.Value) -> ir.Value:
        """The sum over the nodes. Partners swap their partial sums, so every node gets the same bits."""
        for bit in range(self.nodes.bit_length() - 1):
            partners = [lane ^ (1 << bit) for lane in range(self.width)]
            operand = self.add(operand, self._shuffled(operand, partners))
        return operand

    def transformed(self, matrix: Array, operand: ir.Value) -> ir.Value:
        """The matrix times each replica's values at the nodes, as two sums side by side."""
        # Going through memory is quicker than shuffling, which competes with the arithmetic.
        slot = self.scratch(1)
        self.store(operand, slot, 0)
        halves: list[ir.Value] = []
        for node, column in enumerate(matrix.T):
            factors = self.by_node(column), self._spread(slot, range(node, self.width, self.nodes))
            if node % (self.nodes // 2):
                halves[-1] = self.multiply_add(*factors, halves[-1])
            else:
                halves.append(self.multiply(*factors))
        return self.add(*halves)

    def _spread(self, doubles: ir.Value, places: Sequence[int]) -> ir.Value:
        """One double from memory for each replica."""
        builder, parts = self.builder, []
        for place in places:
            scalar = builder.load(self.address(doubles, INTEGER(place)), typ=DOUBLE)
            first = builder.insert_element(vector_of(DOUBLE, self.nodes)(ir.Undefined), scalar, LANE_INDEX(0))
            parts.append(self._shuffled(first, [0] * self.nodes))
        while parts[1:]:
            joined = _indices(range(2 * parts[0].type.count))
            parts = [builder.shuffle_vector(*parts[at : at + 2], joined) for at in range(0, len(parts), 2)]
        return parts[0]

    def _shuffled(self, operand: ir.Value, lanes: Sequence[int]) -> ir.Value:
        return self.builder.shuffle_vector(operand, operand, _indices(lanes))


def _indices(lanes: Sequence[int]) -> ir.Value:
    return ir.VectorType(LANE_INDEX, len(lanes))([LANE_INDEX(lane) for lane in lanes])
