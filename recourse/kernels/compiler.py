"""numba's compiler, arranged so that each line of a kernel is turned into machine code once.

numba gives every function wrappers for Python and C, optimises it and generates its machine code,
and then does all that again inside each of its callers. Here a kernel first becomes a *body*, which
is LLVM code only. Kernels call each other's bodies. A kernel that Python calls also gets an
*entry*: the wrappers and a private copy of each body that it reaches, optimised together. So an
entry's machine code is the same whatever else has been compiled or loaded.
"""

import copy

from llvmlite import binding, ir
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompileResult, Flags
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.dispatcher import Dispatcher

from recourse.kernels.by_reference import by_reference
from recourse.kernels.lowering import BodyLower
from recourse.kernels.signatures import RememberingContext
from recourse.kernels.stand_ins import UseStandIns

Arguments = tuple[types.Type, ...]


def parameter_type(argument: types.Type) -> types.Type:
    """The type in which a body takes an argument. One body serves constants and narrow integers."""
    kind = types.unliteral(argument)
    if isinstance(kind, types.Integer) and kind.signed:
        return types.int64
    return by_reference(kind)


def compile_body(kernel: Dispatcher, parameters: Arguments) -> CompileResult:
    """The body for these types. Its ``entry_point`` is only a key, by which callers find it."""
    flags = _flags(kernel)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    context, function = kernel.targetctx, kernel.py_func
    typing = RememberingContext(kernel.typingctx)
    library = _BodyLibrary(context.codegen(), function.__qualname__)
    body = compiler.compile_extra(
        typing, context, function, parameters, None, flags, {}, library, _BodyCompiler
    )
    body = body._replace(entry_point=object(), type_annotation=None, metadata=None)
    body.fndesc.typemap = body.fndesc.calltypes = None
    context.insert_user_function(body.entry_point, body.fndesc, [body.library])
    return body


def compile_entry(kernel: Dispatcher, arguments: Arguments, body: CompileResult) -> CompileResult:
    """Machine code that takes ``arguments`` and runs the body.

    One that returns a float can also be called by its address (see ``jit.Pointer``).
    """
    context, result = body.target_context, body.signature.return_type
    descriptor = copy.copy(body.fndesc)
    descriptor.argtypes, descriptor.inline = arguments, False
    descriptor.mangled_name = context.mangler(
        f"{descriptor.modname}.{descriptor.qualname}.entry", arguments, uid=descriptor.uid
    )
    library = _EntryLibrary(context.codegen(), descriptor.qualname)
    library.enable_object_caching()
    library.add_linking_library(body.library)

    module = library.create_ir_module(descriptor.unique_name)
    function = context.declare_function(module, descriptor)
    builder = ir.IRBuilder(function.append_basic_block())
    values = context.call_conv.decode_arguments(builder, arguments, function)
    passed = [
        context.cast(builder, *each)
        for each in zip(values, arguments, body.signature.args, strict=True)
    ]
    value = context.call_internal(builder, body.fndesc, body.signature, passed)
    context.call_conv.return_value(builder, context.get_return_value(builder, result, value))
    library.add_ir_module(module)

    wrapping = library, descriptor, body.environment, body.call_helper
    with context.push_code_library(library):
        context.create_cpython_wrapper(*wrapping, release_gil=_flags(kernel).release_gil)
        if result == types.float64 and not any(isinstance(a, types.Omitted) for a in arguments):
            context.create_cfunc_wrapper(*wrapping)
    library.exported = {descriptor.llvm_cpython_wrapper_name, descriptor.llvm_cfunc_wrapper_name}
    entry = body._replace(
        entry_point=context.get_executable(library, descriptor, body.environment),
        signature=result(*arguments),
        fndesc=descriptor,
        library=library,
    )
    for environment in entry._find_referenced_environments():  # ``print`` needs its body's
        library.codegen.set_env(environment.env_name, environment)
    return entry


def _flags(kernel: Dispatcher) -> Flags:
    return kernel.targetdescr.options.parse_as_flags(_Flags(), kernel.targetoptions)


class _Flags(Flags):
    """numba looks flags up in a dictionary at each operator that it types, so this is kept fast."""

    def __hash__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class _BodyLibrary(JITCodeLibrary):
    """Its own function is simplified as it is added. The rest is left to the entries."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):
    """Only the ``exported`` functions can be called from outside, so LLVM may drop the others.

    It may also change their arguments, so they are renamed: the loader would give them to a plain
    numba function that calls the same bodies.
    """

    exported: set[str]

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            ours = function.name.startswith("_ZN") and not function.is_declaration
            if ours and function.name not in self.exported:
                function.linkage = "internal"
                function.name += ".private"
        super()._optimize_final_module()


@register_pass(mutates_CFG=True, analysis_only=False)
class _BodyLowering(typed_passes.NativeLowering):
    _name = "body_lowering"
    lowering_class = BodyLower


class _BodyCompiler(compiler.CompilerBase):
    """numba's pipeline, with our lowering and stand-ins. It does not fuse array expressions."""

    def define_pipelines(self) -> list[PassManager]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_BodyLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
            if step is not typed_passes.NopythonRewrites
        ]
        pipeline.add_pass_after(UseStandIns, untyped_passes.InlineInlinables)
        pipeline.finalize()
        return [pipeline]
