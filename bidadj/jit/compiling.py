"""The three kinds of compiled function: steps, entry points, and plain functions of arrays.

A *step* is compiled into its compiled callers. An *entry point* is compiled once, by itself, and is
reached by its address. So the loop and the auction are each compiled once, whatever the engine.
"""

import logging
from collections.abc import Callable
from functools import cache, cached_property, singledispatch
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, overload

from bidadj.jit.cache import MISSING_HOOK, cache_folder, checked_cache, in_our_folder, is_kept
from bidadj.jit.interpreting import interpret, may_interpret

if TYPE_CHECKING:
    from functools import _SingleDispatchCallable

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

# No compiled function allocates, so none needs reference counting.
OPTIONS = {"error_model": "numpy", "_nrt": False}


def _optimising_once() -> dict[str, Any]:
    """Options under which a step is optimised only inside its entry point, and not on the way.

    This subclasses private classes of numba's. Without them, compiling takes several times as long.
    """
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler

        for hook in ("_optimize_final_module", "_finalize_specific", "_get_module_for_linking"):
            getattr(JITCodeLibrary, hook)  # so that a missing one shows now, and not in compiling

        class StepLibrary(JITCodeLibrary):  # type: ignore[misc]
            def _optimize_final_module(self) -> None:
                """It is left to the caller."""

            def _finalize_specific(self) -> None:
                """Keep the step for its callers, but make no machine code of it here.

                The process that compiles would run that code in place of the optimised copy. It
                would be slower than later processes, and would round a long sum differently.
                """
                self._finalized = True
                self._get_module_for_linking()
                for function in self.get_defined_functions():
                    function.linkage = "available_externally"
                super()._finalize_specific()

        class StepCompiler(Compiler):  # type: ignore[misc]
            def __init__(self, typing_context: Any, context: Any, _: Any, *more: Any) -> None:
                library = StepLibrary(context.codegen(), "step")
                super().__init__(typing_context, context, library, *more)

    except MISSING_HOOK:
        return {}
    return {"pipeline_class": StepCompiler}


STEP_OPTIONS = OPTIONS | {"no_cfunc_wrapper": True, "forceinline": True} | _optimising_once()


def _kind_of_step(**options: Any) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        overload(function, jit_options=STEP_OPTIONS | options, strict=False)(lambda *_: function)
        return function

    return register


step = _kind_of_step()
"""Marks a function that is compiled into its compiled callers, and that Python runs as written."""
large_step = _kind_of_step(forceinline=False)
"""A step that stays a function of its own. A copy in each caller would take long to compile."""
step_in_any_order = _kind_of_step(fastmath={"reassoc"})
"""A step whose sums may be reordered, so that the processor adds several terms at once."""


def unsigned(position: int) -> int:
    """For an index in a hot loop. numba then need not see whether it counts from the end."""
    return position


overload(unsigned, jit_options=STEP_OPTIONS, strict=False)(
    lambda *_: lambda position: numba.uintp(position)
)


def step_by_state(generic: Callable[..., Result]) -> "_SingleDispatchCallable[Result]":
    """A step whose first argument, a NamedTuple, chooses among those given to `register`.

    It is `functools.singledispatch`, where compiled code makes the choice as it compiles.
    """
    dispatcher = singledispatch(generic)

    def choose(state: Any, *_: Any) -> Callable[..., Any]:
        return dispatcher.dispatch(state.instance_class)

    overload(dispatcher, jit_options=STEP_OPTIONS, strict=False)(choose)
    return dispatcher


def compiled(function: Function) -> Function:
    """A function of arrays that Python calls, or runs as written under the terms of `interpreting`.

    It is compiled for the types that it is given.
    """
    if numba.config.DISABLE_JIT:
        return function
    kept = checked_cache(function)
    with in_our_folder():
        uses_numbas_cache = kept is None and cache_folder() is not None
        dispatcher = numba.njit(**OPTIONS, nogil=True, cache=uses_numbas_cache)(function)
    if kept:
        dispatcher._cache = kept
    if is_kept(function):
        return cast(Function, dispatcher)

    def choose(*arguments: Any) -> Any:
        return interpret(function, arguments) if may_interpret() else dispatcher(*arguments)

    return cast(Function, choose)


class EntryPoint:
    """A function of whole numbers and `Pinned` states, which returns a whole number.

    Python calls it as usual, and compiled code through `call`. It compiles when first needed.
    """

    def __init__(self, function: Callable[..., int]) -> None:
        self.function = function
        self.__module__, self.__doc__ = function.__module__, function.__doc__

    def __reduce__(self) -> str:
        return self.function.__name__

    def __call__(self, *arguments: Any) -> int:
        return self._call_compiled(arguments)

    @property
    def address(self) -> int:
        return int(self._callback.address)

    @cached_property
    def is_ready(self) -> bool:
        """Whether calling it will compile nothing."""
        return is_kept(self.function)

    @cached_property
    def _for_python(self) -> Callable[..., int]:
        return self.function if numba.config.DISABLE_JIT else self._callback.ctypes

    @cached_property
    def _callback(self) -> Any:
        arguments = (numba.intp,) * self.function.__code__.co_argcount
        if (kept := checked_cache(self.function)) and (callback := self._uncompiled(arguments)):
            if not self.is_ready:
                _announce()
            callback._cache = kept
            callback.compile()
            self.is_ready = True
            return callback
        with in_our_folder():
            signature = numba.intp(*arguments)
            return numba.cfunc(signature, cache=bool(cache_folder()), **OPTIONS)(self.function)

    def _call_compiled(self, arguments: tuple[Any, ...]) -> int:
        """Were ctypes to ask for the addresses, it would turn a Ctrl-C into an error of its own."""
        if not numba.config.DISABLE_JIT:
            arguments = tuple(getattr(each, "address", each) for each in arguments)
        return self._for_python(*arguments)

    def _uncompiled(self, arguments: tuple[Any, ...]) -> Any:
        """`numba.cfunc` compiles at once, before it can be given another cache."""
        try:
            from numba.core.ccallback import CFunc

            return CFunc(self.function, (arguments, numba.intp), locals={}, options=OPTIONS)
        except MISSING_HOOK:
            return None


class PortableEntryPoint(EntryPoint):
    """One that Python may run as written, under the terms of `interpreting`."""

    def __call__(self, *arguments: Any) -> int:
        if self.is_ready or not may_interpret():
            return self._call_compiled(arguments)
        return interpret(self.function, arguments)


def call(entry_point: EntryPoint, first: Any, second: Any, third: Any) -> int:
    """Call an entry point from a step."""
    return entry_point(first, second, third)


@intrinsic  # type: ignore[untyped-decorator]
def _call_address(_: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.get_value_type(numba.intp)
        function = builder.inttoptr(arguments[0], ir.FunctionType(word, [word] * 3).as_pointer())
        return builder.call(function, arguments[1:])

    return numba.intp(*[numba.intp] * 4), generate


overload(call, jit_options=STEP_OPTIONS, strict=False)(
    lambda *_: (
        lambda entry_point, first, second, third: _call_address(entry_point, first, second, third)
    )
)


@cache
def _announce() -> None:
    """Explain the pause, once."""
    later = "later runs skip this" if cache_folder() else "set NUMBA_CACHE_DIR to keep it"
    logging.getLogger("bidadj").info("Compiling the fast loop (%s).", later)
