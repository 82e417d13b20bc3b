"""A form split into terms, one for each part of the domain, and their TSFC kernels.

Each term is compiled by itself. So problems that differ on one boundary share all their other
kernels, and the terms can be compiled side by side.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import ufl
from firedrake.tsfc_interface import SplitKernel, compile_form
from firedrake.utils import tuplify

from ...meshing.nodes import Function
from ...physics.numbers import Form

_kernels: dict[Hashable, tuple[SplitKernel, ...]] = {}


@dataclass(frozen=True, eq=False)
class Term:
    """A linear `form`, or with a `variable` its derivative. If `split`, a kernel for each block."""

    form: Form
    variable: Function | None = None
    split: bool = False

    @cached_property
    def key(self) -> Hashable:
        """The same for all terms that have the same kernels, on whatever mesh."""
        numbering = self.form.terminal_numbering()
        variable = None if self.variable is None else numbering[self.variable]
        return self.form.signature(), variable, self.split, tuplify(fd.parameters["form_compiler"])

    @property
    def kernels(self) -> tuple[SplitKernel, ...]:
        """The term's compiled kernels, cached by its key.

        Firedrake caches them too, but takes longer to find them than to run them.
        """
        if self.key not in _kernels:
            form = self.form
            if self.variable is not None:
                form = fd.derivative(form, self.variable)
            _kernels[self.key] = compile_form(form, "form", split=self.split)
        return _kernels[self.key]

    @property
    def is_loaded(self) -> bool:
        return self.key in _kernels

    @property
    def kind(self) -> str:
        return str(self.form.integrals()[0].integral_type())

    @property
    def constants(self) -> list[fd.Constant]:
        numbering = self.form.terminal_numbering()
        return sorted((c for c in numbering if isinstance(c, fd.Constant)), key=numbering.get)


def terms_of(form: Form) -> list[Term]:
    groups = defaultdict(list)
    for integral in form.integrals():
        groups[integral.integral_type(), integral.subdomain_id()].append(integral)
    # Across a facet, TSFC lays a mixed vector out by side, and PyOP2 by field.
    return [
        Term(ufl.Form(own), split=kind == "interior_facet") for (kind, _), own in groups.items()
    ]


def derivatives(terms: list[Term], variable: Function) -> list[Term]:
    return [
        Term(t.form, variable, t.split) for t in terms if variable in t.form.terminal_numbering()
    ]
