"""A long kernel needs room for the values that are alive together, not for all of them."""

import pytest

from harness import TARGETS, Moac

STEP = "def step(A) = 0.25 * (<1, 0> rot A + <-1, 0> rot A + <0, 1> rot A + <0, -1> rot A)"
LAYER = """def softmax(s) { e = exp(s - max red s); return e / +red e }
def attend(q, K, V) = softmax(q +.* tran K) +.* V
def layer(X, W, Up, Down) {
  Q = X +.* <0> psi W
  Y = X + (attend omega<1,2,2>)(Q, X +.* <1> psi W, X +.* <2> psi W)
  return Y + tanh(Y +.* Up) +.* Down
}"""


def stencil(steps: int) -> str:
    lines = "".join(f"  A{step + 1} = step(A{step})\n" for step in range(steps))
    return f"{STEP}\nkernel f(A0: f32<n, d>) -> (out: f32<n, d>) {{\n{lines}  out = A{steps}\n}}"


def transformer(layers: int) -> str:
    lines = "".join(f"  X{k + 1} = layer(X{k}, W, Up, Down)\n" for k in range(layers))
    parameters = "X0: f32<n, d>, W: f32<3, d, d>, Up: f32<d, 4 * d>, Down: f32<4 * d, d>"
    return f"{LAYER}\nkernel f({parameters}) -> (out: f32<n, d>) {{\n{lines}  out = X{layers}\n}}"


def shared_elements(moac: Moac, spec: str, *options: str) -> list[str]:
    [kernel] = moac.json("dump", moac.write(spec), "--stage", "onf", *options)["kernels"]
    return sorted(buffer["elements"] for buffer in kernel["buffers"] if buffer["home"] == "shared")


@pytest.mark.parametrize("target", TARGETS)
def test_a_stencil_needs_two_grids(moac: Moac, target: str) -> None:
    assert shared_elements(moac, stencil(60), "--target", target) == ["d*n"] * 2
    assert shared_elements(moac, stencil(60), "--target", target, "-Dn=2048", "-Dd=2048") == [str(2048**2)] * 2


@pytest.mark.parametrize("sizes", [(), ("-Dn=2048", "-Dd=768")])
def test_more_layers_need_no_more_room(moac: Moac, sizes: tuple[str, ...]) -> None:
    few, many = (shared_elements(moac, transformer(layers), *sizes) for layers in (6, 12))
    assert many == few


@pytest.mark.parametrize("target", TARGETS)
def test_the_results_are_right(moac: Moac, target: str) -> None:
    moac("verify", moac.write(stencil(7)), "--target", target, "--cases", "6")
