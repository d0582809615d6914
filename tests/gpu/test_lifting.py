"""The lanes' axis, its override, and what the generated code looks like."""

import pytest

from gpu_tools import SOURCES, audit, needs_audit, needs_gfortran
from harness import ROOT, Moac, execute

DECODE = ROOT / "examples" / "decode.moa"


def proof_for(moac: Moac, array: str, *options: object) -> list[str]:
    dump = moac("dump", DECODE, "--stage", "onf", *options).stdout
    return [line.split(" has ")[1] for line in dump.splitlines() if "Lanes on " in line and f": {array}[" in line]


@pytest.mark.parametrize("target", SOURCES)
def test_the_lanes_take_the_axis_whose_gamma_difference_is_one(moac: Moac, target: str) -> None:
    for array in ("K", "V"):
        assert proof_for(moac, array, "--target", target) == ["gamma difference 1, coalesced."]


def test_the_naive_mapping_gives_dv(moac: Moac) -> None:
    machine = moac.write('{"format_version": 1, "lane_axis": "n"}', "naive.json")
    for override in (("--lanes", "l"), ("--lanes", "n"), ("--machine", machine)):
        assert proof_for(moac, "V", "--target", "openacc", *override) == ["gamma difference dv, not coalesced."]


@needs_audit
@pytest.mark.parametrize(("options", "stride"), [((), "1"), (("--lanes", "n"), "dv")])
def test_the_audit_finds_the_same_strides(moac: Moac, options: tuple[str, ...], stride: str) -> None:
    moac("compile", DECODE, "--target", "openacc", "-o", "k.c", *options)
    accesses = audit(moac, "k.c")["functions"][0]["accesses"]
    assert {access["stride"] for access in accesses if access["text"].startswith("V[")} == {stride}


@needs_audit
@pytest.mark.parametrize(
    ("clause", "kind"), [(" reduction(+:total)", "missing-reduction"), (" copyout(out[0:dv])", "missing-data")]
)
def test_the_audit_misses_no_clause_of_ours(moac: Moac, clause: str, kind: str) -> None:
    moac("compile", DECODE, "--target", "openacc", "-o", "k.c")
    broken = moac.write((moac.folder / "k.c").read_text().replace(clause, "", 1), "broken.c")
    assert f"[{kind}]" in moac("audit", broken, status=1).stdout


def test_wrong_options_are_explained(moac: Moac) -> None:
    assert (
        "the choices are"
        in moac("dump", DECODE, "--stage", "onf", "--target", "openacc", "--lanes", "z", status=1).stderr
    )
    assert "openacc" in moac("compile", DECODE, "-o", "k.c", "--strict", status=2).stderr


def test_fortran_declares_arrays_in_column_major_order(moac: Moac) -> None:
    moac("compile", DECODE, "-o", "decode.f90", "--strict")
    source = (moac.folder / "decode.f90").read_text()
    assert "module decode_kernels" in source
    assert "K(0:dk - 1, 0:n - 1)" in source
    assert "K(j, l)" in source


@needs_gfortran
def test_fortran_takes_long_names_long_formulas_and_high_ranks(moac: Moac) -> None:
    name = "a_very_long_name_" * 5
    terms = " + ".join(f"{name}1 * {number}.5 - {name}2" for number in range(60))
    axes = ", ".join(["1"] * 15)
    spec = moac.write(
        f"kernel max({name}1: f32<n>, {name}2: f32<n>, x: f32<{axes}, n>) -> (out: f32<n>) {{ out = {terms} + rav x }}"
    )
    moac("compile", spec, "-o", "x.f90")
    execute("gfortran", "-std=f2008", "-fopenacc", "-fsyntax-only", "x.f90", cwd=moac.folder)
    moac("verify", spec, "--target", "fortran", "--strict", "--cases", 3)


@needs_gfortran
def test_a_fortran_build_leaves_no_file_behind(moac: Moac) -> None:
    moac("verify", DECODE, "--target", "fortran", "--cases", 1)
    assert list(moac.folder.iterdir()) == []
