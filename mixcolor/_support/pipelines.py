"""numba's compiler, less the work that it would do more than once.

By itself numba optimises each function three times and assembles it. It then copies the result into
each caller and does all that again, at every level of calls. Here a kernel is optimised once,
together with its helpers. That more than halves the time to compile.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    vectorise = False  # the loops over a bin are too short to gain from it

    def add_linking_library(self, library: Any) -> None:
        """Take a helper's callees too. LLVM links only what is wanted, so callers come first."""
        added = [library, *getattr(library, "callees", ())]
        kept = [other for other in self._linking_libraries if other not in added]
        self._linking_libraries: list[Any] = kept + added

    def _optimize_functions(self, module: Any) -> None:
        """Skip the round on single functions. Linking still needs the layout that it sets."""
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        """numba's first round is there to prune reference counts, and kernels keep none."""
        codegen: Any = self._codegen
        made = codegen._module_pass_manager(loop_vectorize=self.vectorise)
        passes, *builder = made if isinstance(made, tuple) else (made,)  # a pair since numba 0.62
        passes.run(self._final_module, *builder)


class _VectorisedLibrary(_KernelLibrary):
    vectorise = True


class _HelperLibrary(_KernelLibrary):
    """Code that is only ever copied into kernels."""

    def finalize(self) -> None:
        self.callees, self._linking_libraries = self._linking_libraries, []
        super().finalize()

    def _verify_declare_only_symbols(self) -> None:
        """Its callees are missing until a kernel links them."""

    def _optimize_final_module(self) -> None:
        """Each kernel optimises its own copy."""

    def _finalize_specific(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps the copy that callers take
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM assembles nothing for these
        super()._finalize_specific()


class KernelCompiler(Compiler):
    library = _KernelLibrary

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), "mixcolor")
        self.state.library.enable_object_caching()
        return super().define_pipelines()

    def compile_extra(self, func: Any) -> Any:
        """Looking for garbage among the compiler's many objects would take a tenth of its time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


class VectorisedCompiler(KernelCompiler):
    library = _VectorisedLibrary


class HelperCompiler(KernelCompiler):
    library = _HelperLibrary
