"""The processor at hand, and LLVM's just-in-time compiler for it."""

import functools
import threading
from typing import NamedTuple

from llvmlite import binding, ir

from mdlog.engines.smooth.compiler import libm
from mdlog.engines.smooth.compiler.elementary import LIBRARY_PREFIX
from mdlog.engines.smooth.compiler.range_check import RECOMPUTE_SYMBOL
from mdlog.models.formulas.extended_range import MEND_ADDRESS

_compiling = threading.Lock()


class Processor(NamedTuple):
    """What code is compiled for."""

    name: str
    features: str
    # Doubles in one vector register, and whether there is a fused multiply-add.
    lanes: int
    fused: bool


@functools.cache
def host() -> Processor:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    for name, address in libm.addresses().items():
        binding.add_symbol(LIBRARY_PREFIX + name, address)
    binding.add_symbol(RECOMPUTE_SYMBOL, MEND_ADDRESS)
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:
        features = binding.FeatureMap()
    lanes = 8 if features.get("avx512f") else 4 if features.get("avx") else 2
    fused = bool(features.get("fma")) or binding.get_process_triple().startswith(("aarch64", "arm64"))
    return Processor(binding.get_host_cpu_name(), features.flatten(), lanes, fused)


def compile_module(
    module: ir.Module, processor: Processor, *, quickly: bool = False
) -> binding.ExecutionEngine:
    """Machine code that lives as long as the result. Made quickly, it is slower, with equal bits."""
    with _compiling:
        target = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
            cpu=processor.name, features=processor.features, opt=0 if quickly else 3, jit=True
        )
        module.triple, module.data_layout = target.triple, str(target.target_data)
        parsed = binding.parse_assembly(str(module))
        parsed.verify()
        # No optimiser runs: the graph has shared and ordered the work, and large formulas would stall one.
        engine = binding.create_mcjit_compiler(parsed, target)
        engine.finalize_object()
    return engine
