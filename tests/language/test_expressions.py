"""The values of the language's operators, spellings and encodings, from the reference runtime."""

from typing import Any

import numpy as np
import pytest

from harness import Moac

A = np.arange(6).reshape(2, 3)
T = np.arange(24).reshape(2, 3, 4)
PRELUDE = "def mad(a, b) = a * b + 1; A = <2 3> reshape iota 6; T = <2 3 4> reshape iota 24; "

VALUES: list[tuple[str, Any]] = [
    ("(iota rho T) psi T", T),
    ("<<1 2>, <0 1>> psi T", T[[1, 0], [2, 1]]),
    ("<gamma(<1 0 2>, rho T)> # ungamma(17, rho T)", [14, 1, 1, 1]),
    ("<1 -2> take <0 0 -1> drop T", T[:1, -2:, :-1]),
    ("<-1 4> rot rev A", np.roll(A[::-1], (1, -4), (0, 1))),
    ("<1 2 0> tran T", T.transpose(1, 2, 0)),
    ("<7 8 9> # A # <7 8 9>", np.vstack([[7, 8, 9], A, [7, 8, 9]])),
    ("(max scan omega<1>) <0 1> rot A", [[1, 2, 2], [4, 5, 5]]),
    ("+red (iota 3 - 1) * iota 3 + 1", 3),
    ("A min.+ <1> psi T", (A[:, :, None] + T[1]).min(1)),
    ("A +.mad <1> psi T", A @ T[1] + 3),
    ("A +.> <1 1 4>", [0, 3]),
    ("(iota 2) outer.>= iota 3", np.tri(2, 3)),
    ("T (- omega<1,0>) <10 20 30>", T - np.array([10, 20, 30])[:, None]),
    ("T ((* omega<0,1>) omega<2,1>) <1 2>", T[..., None] * [1, 2]),
    ("<1 2> (rot omega<0,1>) A", [[1, 2, 0], [5, 3, 4]]),
    ("⟨1 1 1⟩ (+.×Ω⟨1,2⟩) A", A.sum(1)),
    ("each <i> in <2>: +red (<i, 1> psi A - 1) take <i> psi A", [0, 12]),
    ("each <i> in <4>: where(i < 2, <i, 0> psi A, -1)", [0, 3, -1, -1]),
    ("<-7 div 3, -7 mod 3, -7.5 div 2, -7.5 mod 2>", [-3, 2, -4, 0.5]),
    ("<i32(-2.9), i32(1e20), i32(nan), i8(200), i32(2147483647) + 1>", [-2, 2**31 - 1, 0, -56, -(2**31)]),
    ("i32(A) < 3000000000", A < 3000000000),
    ("i32(<0 1>) == 65536 * 65536", [0, 0]),
    ("i32(A) (> omega<1,0>) <-3000000000 3000000000>", [[1, 1, 1], [0, 0, 0]]),
    ("<min(i32(7), 3000000000), max(i32(7), 3000000000), i32(7) + 4294967296>", [7, 3000000000, 7]),
    ("<f16(2049), bf16(259)>", [2048, 260]),
    ("+red <0 32> reshape 1", np.zeros(32)),
]


@pytest.mark.parametrize(("expression", "expected"), VALUES, ids=[expression for expression, _ in VALUES])
def test_value(moac: Moac, expression: str, expected: Any) -> None:
    result = moac.json("eval", PRELUDE + expression, "--target", "ref")
    assert tuple(result["shape"]) == np.shape(expected)
    assert result["data"] == np.ravel(expected).tolist()


@pytest.mark.parametrize(
    "expression",
    [
        "each <i> in <2>: +red (<i, 0> psi A - 1) take <i> psi A",
        "each <i> in <2>: +red (<i, 1> psi A) drop <i> psi A",
        "each <i> in <3>: <i> psi A",
        "gamma(<0 3>, rho A)",
        "1 div A",
        "1.5 mod A",
    ],
)
def test_fault_in_the_data(moac: Moac, expression: str) -> None:
    assert "error:" in moac("eval", PRELUDE + expression, "--target", "ref", status=1).stderr


@pytest.mark.parametrize(
    ("expression", "cause"),
    [("gamma(<1 5>, <2 3>)", "less than 3, but it is 5"), ("ungamma(7, <2 3>)", "less than 6, but it is 7")],
)
def test_constant_outside_a_shape_is_named(moac: Moac, expression: str, cause: str) -> None:
    assert cause in moac("eval", expression, "--target", "ref", status=1).stderr


SPEC = "// café\nkernel k(x: f32<n>) -> (out: f32<2>) {\n  y = x * 2 - 1\n  out = <+red y, -1>\n}\n"
SAVED = {
    "byte order mark": SPEC.encode("utf-8-sig"),
    "UTF-16": SPEC.replace("*", "\N{MULTIPLICATION SIGN}").encode("utf-16"),
    "UTF-16 with no mark": SPEC.encode("utf-16-be"),
    "CRLF": SPEC.replace("\n", "\r\n").encode(),
    "CR": SPEC.replace("\n", "\r").encode(),
    "tabs, no last newline": SPEC.replace(" ", "\t").rstrip().encode(),
    "no-break spaces": SPEC.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    "from a PDF": SPEC.replace("->", "→").translate(str.maketrans("-*<>", "\u2212\u00d7\u2329\u232a")).encode(),
    "Latin-1": SPEC.encode("latin-1"),
}


@pytest.mark.parametrize("form", SAVED)
def test_spec_as_users_save_it(moac: Moac, form: str) -> None:
    spec = moac.folder / "spec.moa"
    spec.write_bytes(SAVED[form])
    assert moac.run(spec, {"x": [1.0, 2.0]}, "--target", "ref")["out"].tolist() == [4, -1]
