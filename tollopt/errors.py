"""Everything that tollopt raises or warns of."""

import importlib
from types import ModuleType


class TolloptError(Exception):
    """The base of every error that tollopt raises on purpose."""


class InputError(TolloptError, ValueError):
    """A problem, file or option is wrong. The message names the place and the remedy."""


class NotApplicableError(InputError):
    """The chosen method or algorithm does not cover this problem."""


class MissingExtraError(InputError):
    """An optional package is needed and is not installed."""


class SolverError(TolloptError):
    """A solver failed, or gave an answer that did not pass the check."""


class CheckError(SolverError):
    """A method's answer did not pass the check, so it was not returned."""


class TolloptWarning(UserWarning):
    """The input was read, but something in it deserves a look."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs the package {package}. Install it with `pip install {package}`, "
            f'or run `pip install ".[{extra}]"` in a checkout of tollopt.'
        ) from error
