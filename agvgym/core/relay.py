"""Sharing a kernel that takes under a millisecond, where a thread's waking and the interpreter's lock cost too much.

Helpers stay in compiled code for a moment after each call, and watch a board for the next one. A thread works off
its own share of the items, which its cache may still hold, and then what is left of the others'. So nobody waits
for a helper that is asleep.
"""

import os
from functools import cache, partial
from threading import Lock
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from agvgym.core.addresses import Call, build_call
from agvgym.core.compile import inline, kernel
from agvgym.core.compiler import primitive
from agvgym.core.cores import delegate

# The board has a line for the call in hand, and one for each thread.
_CODE, _ARGUMENTS, _ITEMS, _DONE, _FAILED = range(5)
_LEFT, _AWAKE = range(2)
_LINE = 16  # numbers, so that no two lines share a cache line
_PIECES = 8  # of a thread's share
_PATIENCE = 60_000  # looks at the board: about a third of a millisecond


def relay(call: Call, threads: int) -> None:
    """Make a call in pieces. Its second argument is the array of items."""
    board, lock = _board(os.getpid(), threads)
    with lock:
        for thread in range(1, threads):
            if not board[1 + thread, _AWAKE]:
                board[1 + thread, _AWAKE] = True
                delegate(thread - 1, partial(_help, board, thread))
        if not _lead(board, call):
            raise RuntimeError("a kernel failed; with threads=1 it says why")


@cache
def _board(process: int, threads: int) -> tuple[np.ndarray, Any]:
    board = np.zeros((1 + threads, _LINE), np.int64)
    _help(board, 0)  # compiled here, so that no helper is still at it when the program ends
    return board, Lock()


@kernel
def _lead(board: np.ndarray, call: Call) -> bool:
    notice, threads = board[0], len(board) - 1
    notice[_CODE], notice[_ARGUMENTS] = _pinned(call)
    notice[_ITEMS], notice[_DONE], notice[_FAILED] = len(call[1][1]), 0, 0
    for line in board[1:]:
        _exchange(line, _LEFT, _PIECES)
    _work(board, 0)
    while _add(notice, _DONE, 0) < threads * _PIECES:
        pass
    return not notice[_FAILED]


@kernel
def _help(board: np.ndarray, thread: int) -> None:
    line, idle = board[1 + thread], 0
    while idle < _PATIENCE:
        idle += 1
        if _add(line, _LEFT, 0) > 0:
            _work(board, thread)
            idle = 0
    line[_AWAKE] = False


@inline
def _work(board: np.ndarray, thread: int) -> None:
    notice, threads = board[0], len(board) - 1
    for turn in range(threads):
        owner = (thread + turn) % threads
        left = _add(board[1 + owner], _LEFT, -1)
        while left > 0:  # the notice stays until this piece is done
            piece, pieces = (owner + 1) * _PIECES - left, threads * _PIECES
            first, end = notice[_ITEMS] * piece // pieces, notice[_ITEMS] * (piece + 1) // pieces
            _add(notice, _FAILED, _run(notice[_CODE], notice[_ARGUMENTS], first, end - first))
            _add(notice, _DONE, 1)
            left = _add(board[1 + owner], _LEFT, -1)


_WORD = ir.IntType(64)
_PIECE = ir.FunctionType(_WORD, [_WORD] * 3)  # (arguments, first item, count) gives whether it failed


@primitive
def _pinned(typing: Any, call: Any) -> Any:
    """The addresses of a `_PIECE` function for this call and of its arguments. They last until the kernel returns."""
    kinds = call[1]

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kept = cgutils.alloca_once_value(builder, values[0])
        function = ir.Function(builder.module, _PIECE, builder.module.get_unique_name("piece"))
        function.linkage, (place, first, count) = "internal", function.args
        inner = ir.IRBuilder(function.append_basic_block())
        address, arguments = cgutils.unpack_tuple(inner, inner.load(inner.inttoptr(place, kept.type)))
        arguments = cgutils.unpack_tuple(inner, arguments)
        items = context.make_array(kinds[1])(context, inner, arguments[1])
        items.data, items.nitems, items.shape = (
            inner.gep(items.data, [first]),
            count,
            cgutils.pack_array(inner, [count]),
        )
        arguments[1] = items._getvalue()
        inner.ret(inner.zext(build_call(context, inner, kinds, address, arguments).is_error, _WORD))
        return context.make_tuple(
            builder, signature.return_type, [builder.ptrtoint(p, _WORD) for p in (function, kept)]
        )

    return types.UniTuple(types.int64, 2)(call), build


@primitive
def _run(typing: Any, code: Any, arguments: Any, first: Any, count: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _PIECE.as_pointer()), values[1:])

    return types.int64(*[types.int64] * 4), build


def _atomic(operation: str) -> Any:
    """`(line, position, value)` changes a number in one indivisible step, and gives what it was."""

    def change(typing: Any, line: Any, position: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
            number = builder.gep(context.make_array(line)(context, builder, values[0]).data, [values[1]])
            return builder.atomic_rmw(operation, number, values[2], "seq_cst")

        return types.int64(line, types.int64, types.int64), build

    return primitive(change)


_add, _exchange = _atomic("add"), _atomic("xchg")
