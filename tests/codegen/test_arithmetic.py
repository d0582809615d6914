"""The corners of scalar arithmetic, where C and the language differ."""

import numpy as np
import pytest

from c_builds import COMPILERS, CPU_TARGETS, tool
from harness import Moac

TRAPPING = "gcc -fsanitize=undefined,float-cast-overflow -fsanitize-undefined-trap-on-error"


@pytest.mark.parametrize("target", CPU_TARGETS)
@pytest.mark.parametrize("bits", [32, 64])
def test_integers_wrap_and_divide_downwards(moac: Moac, bits: int, target: str) -> None:
    spec = moac.write(
        f"""kernel f(a: i{bits}<n>, b: i{bits}<n>, x: f64<m>) -> (out: i{bits}<7, n>, cast: i{bits}<m>) {{
          out = <7, n> reshape (a + b) # (a - b) # (a * b) # (-a) # abs(a) # (a div b) # (a mod b)
          cast = i{bits}(x)
        }}"""
    )
    least, most = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    pairs = [(a, b) for a in (least, -7, 0, 7, most) for b in (least, -3, -1, 3, most)]
    a, b = np.array(pairs, f"int{bits}").T
    x = [np.nan, np.inf, -np.inf, 1e30, 2.0 ** (bits - 1), -(2.0 ** (bits - 1)), -2.9, 2.9]
    results = moac.run(spec, {"a": a, "b": b, "x": x}, "--target", target, "--cc", TRAPPING, outputs=("out", "cast"))
    exact = [(a + b, a - b, a * b, -a, abs(a), a // b, a % b) for a, b in pairs]
    assert results["out"].T.tolist() == [[(value - least) % 2**bits + least for value in row] for row in exact]
    assert results["cast"].tolist() == [0, most, least, most, most, least, -2, 2]


@pytest.mark.parametrize("target", CPU_TARGETS)
def test_every_half_reads_and_every_tie_rounds_to_even(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(h: f16<n>, x: f32<m>) -> (wide: f32<n>, narrow: f16<m>) { wide = h; narrow = x }")
    halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
    steps = np.append(halves[:0x7C00].astype(np.float32), np.float32(65536))
    ties = (steps[:-1] + steps[1:]) / 2
    x = np.concatenate([steps, ties, np.nextafter(ties, 0), np.nextafter(ties, np.inf), [1e-45, 1e38, np.inf, np.nan]])
    x = np.concatenate([x, -x]).astype(np.float32)
    results = moac.run(spec, {"h": halves, "x": x}, "--target", target, outputs=("wide", "narrow"))
    with np.errstate(over="ignore", invalid="ignore"):
        np.testing.assert_array_equal(results["wide"], halves.astype(np.float32))
        np.testing.assert_array_equal(results["narrow"], x.astype(np.float16))
    assert (np.signbit(results["narrow"]) == np.signbit(x))[~np.isnan(x)].all()


@pytest.mark.parametrize("target", CPU_TARGETS)
def test_rounding_to_bf16(moac: Moac, target: str) -> None:
    spec = moac.write("kernel f(x: f32<n>) -> (out: f32<n>) { out = bf16(x) }")
    x = np.array([0x3F808000, 0x3F818000, 0x3F80C000, 0x7F7FFFFF, 0x7F800001], np.uint32).view(np.float32)
    out = moac.run(spec, {"x": x}, "--target", target)["out"]
    assert out.view(np.uint32)[:4].tolist() == [0x3F800000, 0x3F820000, 0x3F810000, 0x7F800000]
    assert np.isnan(out[4])


@pytest.mark.parametrize("compiler", COMPILERS)
def test_target_c_resists_the_optimiser(moac: Moac, compiler: str) -> None:
    """With fixed sizes the compiler could fold libm's functions, and by default it would fuse the multiply-add."""
    spec = moac.write(
        """kernel f(x: f32<n>) -> (out: f32<n>, folded: f32<16>) {
          out = (x * x + x) + pow(x, -1) + pow(2, x)
          c = f32(iota 16) * 0.37
          folded = tanh(c) + erf(c) + exp(c) + sin(c)
        }"""
    )
    inputs = {"x": np.random.default_rng(0).normal(size=4096).astype(np.float32)}
    command = f"{tool(compiler)} -O3 -ffp-contract={'fast' if compiler == 'gcc' else 'on'}"
    compiled = moac.run(spec, inputs, "--target", "c", "--cc", command, outputs=("out", "folded"))
    for name, expected in moac.run(spec, inputs, "--target", "ref", outputs=("out", "folded")).items():
        assert compiled[name].tobytes() == expected.tobytes()
