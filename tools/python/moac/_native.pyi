def invoke(
    adapter: int, operands: list[object], uses: bytes, times: int, most_threads: int, room: int, /
) -> int | tuple[int, int]:
    """The adapter's status; or, with no call made, the places of a written operand and of one that it overlaps."""
