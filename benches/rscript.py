"""R is a peer wherever it is installed with the packages that we compare."""

import functools
import shutil
import subprocess

PACKAGES = ("MASS", "pscl", "brglm2", "jsonlite")


@functools.cache
def r_version() -> str | None:
    """The versions of R and its packages, or None if any is missing."""
    if shutil.which("Rscript") is None:
        return None
    versions = ", ".join(f'paste("{name}", packageVersion("{name}"))' for name in PACKAGES)
    code = f'cat(paste("R", getRversion()), {versions}, sep = ", ")'
    result = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True, check=False)
    return result.stdout if result.returncode == 0 else None
