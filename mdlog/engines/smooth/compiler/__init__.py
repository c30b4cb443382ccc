"""From formulas to machine code: a graph of operations, its derivatives, and kernels built by LLVM."""
