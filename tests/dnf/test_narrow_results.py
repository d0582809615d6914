import numpy as np
import pytest

from harness import Moac


@pytest.mark.parametrize(("narrow", "wide"), [("i8", "i32"), ("f16", "f32"), ("bf16", "f32")])
def test_storing_a_value_narrowly_does_not_change_it_for_other_readers(moac: Moac, narrow: str, wide: str) -> None:
    spec = moac.write(
        f"kernel both(v: {wide}<n>) -> (a: {narrow}<n>, b: {wide}<n>) {{ w = v * 5000 + 1; a = w; b = w + 1 }}"
    )
    assert moac.run(spec, {"v": np.array([1], np.int32)}, "--target", "c", outputs=("b",))["b"] == [5002]
