"""How kernels are compiled. All that numba need not build shortens a first run."""

import operator
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import FunctionType, SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba import njit, types
from numba.core import cgutils, event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic

# The two libraries only override steps of numba's. Should it rename one, compiling takes longer.


class _Entry(JITCodeLibrary):
    """Spares mere declarations the passes over single functions, which are slow to set up."""

    def _optimize_functions(self, module: Any) -> None:
        defined = [function for function in module.functions if not function.is_declaration]
        module.data_layout = str(self.codegen.target_data)
        super()._optimize_functions(SimpleNamespace(functions=defined))


class _Part(_Entry):
    """Code that is optimised and turned into machine code only as part of its callers.

    numba would do both for every kernel together with all that it calls, at each level of calls.
    """

    def _optimize_final_module(self) -> None:
        whole = self._shared_module = self._final_module
        for function in whole.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        # numba writes to these variables as it registers a kernel.
        variables = (str(one) for one in whole.global_variables if "NumbaEnv" in one.name)
        self._final_module = rest = llvm.parse_assembly("\n".join(variables))
        rest.name, rest.triple, rest.data_layout = whole.name, whole.triple, whole.data_layout


def _extreme(beats: Any) -> Any:
    """`min` or `max` of numbers, in line. numba compiles its own anew for each type and option."""

    def typer(typing: Any, *values: Any) -> Any:
        kind = typing.unify_types(*map(types.unliteral, values))

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            compare = context.get_function(beats, types.boolean(kind, kind))
            given = zip(cgutils.unpack_tuple(builder, arguments[0]), values, strict=True)
            best, *others = (context.cast(builder, value, own, kind) for value, own in given)
            for other in others:
                best = builder.select(compare(builder, (other, best)), other, best)
            return best

        if isinstance(kind, types.Number):
            return kind(types.StarArgTuple.from_types(values)), build

    return intrinsic(typer)


_IN_LINE = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}
# These serve variables that change their type, and array expressions. Kernels have neither.
_IDLE_PASSES = {"reconstruct_ssa", "nopython_rewrites"}


class _Compiler(Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [one for one in pipeline.passes if one[0].name() not in _IDLE_PASSES]
            pipeline.finalize()
        return pipelines

    def compile_extra(self, function: Any) -> Any:
        kind = _Part if self.state.flags.no_cpython_wrapper else _Entry
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        names = function.__globals__ | _IN_LINE
        twin = FunctionType(
            function.__code__, names, None, function.__defaults__, function.__closure__
        )
        return super().compile_extra(twin)


# A kernel neither allocates nor returns arrays: without reference counts it compiles much sooner.
kernel: Any = partial(
    njit,
    cache=True,
    error_model="numpy",
    no_cfunc_wrapper=True,
    _nrt=False,
    pipeline_class=_Compiler,
)
# Only other kernels may call one of these: it has no entry for Python.
inner_kernel: Any = partial(kernel, no_cpython_wrapper=True)


class _Announcer(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            text = "Compiling the models, on this first run only. It may take a minute."
            print(text, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Nothing is said."""


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so on standard error, once, if a kernel has to be compiled and not just loaded."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
