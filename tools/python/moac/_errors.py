from ._signature import Parameter


class CompileError(Exception):
    """moac or the C compiler refused; the message holds its diagnostics."""


class KernelError(ValueError):
    """The kernel refused a call, and left its `inout` arrays as they were."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class NoStorageError(TypeError, ValueError):
    """A tensor's elements are not in memory. That may lie in its kind or in its state, so either handler catches it."""


def wrong_type(parameter: Parameter, found: object) -> TypeError:
    return TypeError(f"'{parameter.name}' has type {found}, but is declared {parameter.type}")


def refuse_copy(parameter: Parameter) -> ValueError:
    return ValueError(f"'{parameter.name}' is used in place, so it must be contiguous (row-major) and aligned")
