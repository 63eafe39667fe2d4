"""Build the Cython kernels. The package's metadata is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# A slow build that catches a kernel reading or writing out of bounds. See .ci/sanitize.
CHECKED = bool(os.environ.get("SQRTREG_CHECKED"))
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "wraparound": False,
    "initializedcheck": CHECKED,
    "cdivision": True,
    "show_performance_hints": not CHECKED,
}
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0"]
SANITIZER = ["-O1", "-g1", "-fsanitize=address"] if CHECKED else []
KERNELS = "sqrtreg/_kernels"

# Cython's memoryview support is most of each kernel's C code, so it is compiled once for all.
SHARED = "sqrtreg._kernels._shared"

sources = {
    f"sqrtreg._kernels.{path.stem}": path.as_posix() for path in sorted(Path(KERNELS).glob("*.pyx"))
}
Path("build").mkdir(exist_ok=True)
kernels = [
    Extension(
        name,
        [source],
        include_dirs=[KERNELS],
        depends=[f"{KERNELS}/pack.h", f"{KERNELS}/common.pxd"],
        extra_compile_args=FLAGS + SANITIZER,
        extra_link_args=SANITIZER,
    )
    for name, source in ({SHARED: "build/_shared.c"} | sources).items()
]
setup(
    ext_modules=cythonize(
        kernels,
        build_dir="build",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
