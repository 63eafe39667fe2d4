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

kernels = [
    Extension(
        f"sqrtreg._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[KERNELS],
        depends=[f"{KERNELS}/pack.h", f"{KERNELS}/common.pxd"],
        extra_compile_args=FLAGS + SANITIZER,
        extra_link_args=SANITIZER,
    )
    for source in sorted(Path(KERNELS).glob("*.pyx"))
]
setup(
    ext_modules=cythonize(kernels, build_dir="build", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
