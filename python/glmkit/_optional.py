"""Importing the packages that only some features need."""

from importlib import import_module
from types import ModuleType


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say how to install the `extra` that brings it.

    `purpose` is the subject of the message, such as "Plotting".
    """
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which can't be imported ({error}). "
            f"Install it from your copy of glmkit with `pip install './glmkit[{extra}]'`, "
            f"or from its repository with `pip install 'glmkit[{extra}] @ git+<URL>'`."
        ) from error
