class CompileError(Exception):
    """moac or the C compiler refused; the message holds its diagnostics."""


class KernelError(ValueError):
    """The kernel refused a call, and left its `inout` arrays as they were."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status
