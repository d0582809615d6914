"""Compiles the kernels of a .moa spec and calls them on NumPy arrays and PyTorch tensors.

out = moac.load("attention.moa").decode(q, K, V)
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from . import _build, _recipe
from ._errors import CompileError, KernelError
from ._kernel import Call, Kernel
from ._signature import Declaration

__all__ = ["Call", "CompileError", "Kernel", "KernelError", "Module", "load"]


class Module:
    """The kernels of one spec, as attributes or by `module["name"]`. Each is compiled when it is first asked for."""

    def __init__(self, recipe: _recipe.Recipe, declarations: Sequence[Declaration]) -> None:
        self._recipe = recipe
        self._kernels: dict[str, Kernel] = {}
        self._declarations = {declared.name: declared for declared in declarations}
        for size, _ in recipe.defines:
            if not any(size in declared.sizes for declared in declarations):
                raise ValueError(f"no kernel in {recipe.spec} has a size '{size}'")

    def __getitem__(self, name: str) -> Kernel:
        if name not in self._declarations:
            raise KeyError(f"{self._recipe.spec} has no kernel '{name}'; it has {', '.join(self)}")
        if name not in self._kernels:
            self._kernels[name] = Kernel(self._recipe, self._declarations[name])
        return self._kernels[name]

    def __getattr__(self, name: str) -> Kernel:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            kernel = self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None
        setattr(self, name, kernel)  # The next look-up finds it without coming here.
        return kernel

    def __iter__(self) -> Iterator[str]:
        return iter(self._declarations)

    def __repr__(self) -> str:
        return f"<moac module {self._recipe.spec.name}: {', '.join(self)}>"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_module, tuple(self._recipe)


def _unpickled_module(*members: Any) -> Module:
    recipe = _recipe.Recipe(*members)
    return Module(recipe, _recipe.declarations(recipe))


def load(
    spec: str | os.PathLike[str],
    *,
    target: str = "cpu",
    defines: Mapping[str, int] | None = None,
    include: Sequence[str | os.PathLike[str]] = (),
    schedule: str | os.PathLike[str] | None = None,
    options: Sequence[str] = (),
    cc: str | None = None,
    cflags: Sequence[str] = (),
) -> Module:
    """Reads a spec and returns its kernels. It is looked for here, then in `include`, then in the standard specs.

    `defines` fixes sizes, as -D does, and `schedule` names a schedule file, as --schedule does.
    `options` go to `moac compile`, and `cflags` to the compiler `cc`, which is
    $CC or cc by default, and $FC or gfortran for Fortran.
    """
    if target not in _build.TARGET_FLAGS:
        raise ValueError(f"target is '{target}', but must be one of {', '.join(_build.TARGET_FLAGS)}")
    folders = [Path(folder).absolute() for folder in include]
    places = [folder / spec for folder in (Path.cwd(), *folders, _recipe.STANDARD_SPECS)]
    path = next((place for place in places if place.is_file()), None)
    if path is None:
        raise FileNotFoundError(f"there is no spec {os.fspath(spec)}, here or among the standard specs")
    if schedule is not None:
        options = (*options, f"--schedule={os.fspath(schedule)}")
    return Module(*_recipe.read_recipe(path, folders, target, defines or {}, options, cc, cflags))
