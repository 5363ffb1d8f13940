"""numpy's environment, which it reads once, as it is imported. Child processes inherit it."""

import os
import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

# Its names for AVX-512, before 2.4 and after. It passes over those that it does not know.
_AVX_512 = "AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL X86_V4 AVX512_ICL AVX512_SPR"


def is_zen_4(cpuinfo: str) -> bool:
    return all(re.search(sign, cpuinfo) for sign in ("AuthenticAMD", r"cpu family\s*: 25\b", r"\bavx512f\b"))


def _is_wheel() -> bool:
    """Another build may have been compiled for AVX-512 alone, and would refuse to start without it."""
    spec = find_spec("numpy")
    return bool(spec and spec.origin and Path(spec.origin).parent.with_name("numpy.libs").is_dir())


def set_up_numpy() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here uses its threads
    # On AMD's Zen 4 it sorts five times as fast with AVX2 (numpy/x86-simd-sort, issue 6).
    with suppress(OSError), open("/proc/cpuinfo") as file:
        if is_zen_4(file.read(4000)) and _is_wheel() and "NPY_ENABLE_CPU_FEATURES" not in os.environ:
            os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", _AVX_512)
