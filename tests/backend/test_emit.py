from devito.arch.archinfo import Cpu64

from qdevito.backend.emit import emit
from qdevito.backend.targets import CPU
from qdevito.catalog.listing import calls
from qdevito.catalog.variant import Variant
from qdevito.equations import find_equation
from qdevito.generator.lowering import kernels


def test_the_c_does_not_depend_on_the_processors_vector_width(monkeypatch):
    steps = calls(Variant(find_equation("acoustic")), "forward").values()
    nest = next(call.kernel for step in steps for call in step if isinstance(call.kernel, kernels.LoopNest))
    texts = set()
    for width in (16, 32, 64):
        monkeypatch.setattr(Cpu64, "simd_reg_nbytes", width)
        texts.add(emit(nest, "float32", CPU)[0])
    assert len(texts) == 1
    assert "omp simd aligned" in texts.pop()
