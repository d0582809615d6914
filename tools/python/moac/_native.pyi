def invoke(adapter: int, operands: list[object], written: bytes, times: int, /) -> int | tuple[int, int]:
    """The kernel's status; or, with no call made, the places of a written operand and of one that it overlaps."""
