"""No name of a file, a kernel or a parameter collides in Fortran."""

import re

import pytest

from gpu_tools import CORNERS, needs_gfortran
from harness import Moac, execute

pytestmark = needs_gfortran

CHECK = ("gfortran", "-std=f2008", "-fopenacc", "-fsyntax-only")
BODY = "(x: f32<n>, w: f32<n>) -> (y: f32<n>) {{ e = exp(x - max red x) * {}; y = w * e / +red exp(x - max red x) }}"


@pytest.mark.parametrize("name", ["index", "INDEX", "kind", "size", "c_loc", "first"])
def test_a_module_has_the_name_of_its_file_and_keeps_its_own_names(moac: Moac, name: str) -> None:
    moac("compile", moac.write("kernel k" + BODY.format(1)), "-o", f"{name}.f90")
    moac.write(f"program user\nuse {name}\nreal :: c_float, i64, moa_span, moa_device_1\nend program\n", "user.f90")
    execute(*CHECK, f"{name}.f90", "user.f90", cwd=moac.folder)


def test_no_word_of_the_generated_code_breaks_it_as_a_name(moac: Moac) -> None:
    moac("compile", CORNERS, "-o", "corners.f90")
    code = re.sub(r"!.*", "", (moac.folder / "corners.f90").read_text())
    words = {word for word in re.findall(r"\b[a-z]\w*", code) if not re.search(r"_\d+$", word)}
    text = CORNERS.read_text(encoding="utf-8")
    taken = {"and", "div", "in", "inout", "mod", "not", "or", "return", "use", *re.findall(r"kernel (\w+)", text)}
    names = sorted(words - taken)
    text += "".join(f"kernel {name}({name}: f32<N>, X: f32<N>) -> (Y: f32<N>) {{ Y = {name} + X }}\n" for name in names)
    moac("compile", moac.write(text), "-o", "all.f90")
    execute(*CHECK, "all.f90", cwd=moac.folder)


def test_kernels_that_differ_only_in_case(moac: Moac) -> None:
    names = ["Foo", "foo", "FOO_workspace"]
    spec = moac.write("\n".join(f"kernel {name}" + BODY.format(factor + 1) for factor, name in enumerate(names)))
    assert moac("verify", spec, "--target", "fortran", "--cases", 4).stdout.count(": ok") == 3
    moac("compile", spec, "-o", "foo.f90")
    moac.write(
        """program user
        use, intrinsic :: iso_c_binding
        use foo_kernels
        real(c_float) :: x(1) = 1, a(1), b(1)
        if (Foo(x, x, a, 1_c_int64_t, c_null_ptr) + foo_2(x, x, b, 1_c_int64_t, c_null_ptr) /= 0) error stop
        print "(2f4.1)", a, b
        end program
        """,
        "user.f90",
    )
    execute("gfortran", "-O2", "-Werror", "foo.f90", "user.f90", "-o", "user", cwd=moac.folder)
    assert execute(moac.folder / "user").stdout.split() == ["1.0", "2.0"]


def test_kernels_named_like_the_c_functions_that_the_module_binds(moac: Moac) -> None:
    body = "(x: f32<n>) -> (y: f32<n>) { s = +scan x; y = s * rev s }\n"
    spec = moac.write("".join(f"kernel {name}{body}" for name in ("Free", "MALLOC", "free")))
    assert moac("verify", spec, "--target", "fortran", "--cases", 4).stdout.count(": ok") == 3
