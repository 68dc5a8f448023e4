"""Fit several series side by side, so that their calls of one program are run together as one.

A single fit is too small to fill a GPU, or several devices. So each fit runs in a thread of its own, and waits
whenever it has compiled work to do. Once all are waiting, the calls that fit together are run side by side.
"""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import Generic, NamedTuple, TypeVar

import jax

from garchzoo.runtime.devices import Call, group_size, sharded_map, signature
from garchzoo.runtime.threads import with_jax_settings

Item = TypeVar("Item")
Result = TypeVar("Result")

_thread = threading.local()


class Pending(NamedTuple, Generic[Result]):
    """The calls that one fit is waiting for. `place` is that fit's index in its group."""

    place: int
    program: Callable[..., Result]
    is_x64: bool
    calls: Sequence[Call]
    answer: Future[list[Result]]


def is_batched() -> bool:
    """Whether this thread belongs to a batch of fits."""
    return hasattr(_thread, "requests")


def compute(program: Callable[..., Result], calls: Sequence[Call], devices: Sequence[jax.Device]) -> list[Result]:
    """The calls' results, run together with those of the other fits if this thread belongs to a batch of fits."""
    if not is_batched():
        return sharded_map(program, calls, devices)
    request = Pending(_thread.place, program, jax.enable_x64.value, calls, Future())
    _thread.requests.put(request)
    wait([request.answer, _thread.ended], return_when=FIRST_COMPLETED)
    request.answer.cancel()  # which does nothing once it is answered
    return request.answer.result()


def batched_map(
    function: Callable[[Item], Result], items: Sequence[Item], devices: Sequence[jax.Device]
) -> list[Result]:
    """Apply a `function` that fits to each of the `items`, in groups of as many as the `devices` can run at once."""
    size = group_size(devices)
    return [result for at in range(0, len(items), size) for result in _group(function, items[at : at + size], devices)]


def _group(function: Callable[[Item], Result], items: Sequence[Item], devices: Sequence[jax.Device]) -> list[Result]:
    requests: SimpleQueue[Pending | None] = SimpleQueue()
    ended: Future[None] = Future()  # so that an interruption leaves no fit waiting

    @with_jax_settings
    def member(place: int) -> Result:
        _thread.requests, _thread.place, _thread.ended = requests, place, ended
        try:
            return function(items[place])
        finally:
            requests.put(None)

    with ThreadPoolExecutor(len(items)) as threads:
        try:
            members, running = [threads.submit(member, place) for place in range(len(items))], len(items)
            while running:
                waiting = list(filter(None, (requests.get() for _ in range(running))))
                _answer(waiting, devices)
                running = len(waiting)
        finally:
            ended.set_result(None)
    return [each.result() for each in members]


def _answer(requests: list[Pending], devices: Sequence[jax.Device]) -> None:
    """Run the waiting calls in batches. Sorting them gives every process of a distributed run the same order."""
    alike: dict[tuple[Callable[..., object], bool, Hashable], list[Pending]] = {}
    for request in sorted(requests, key=lambda request: request.place):
        alike.setdefault((request.program, request.is_x64, signature(request.calls[0])), []).append(request)
    size = group_size(devices)
    for (program, is_x64, _), group in alike.items():
        calls = [call for request in group for call in request.calls]
        try:
            with jax.enable_x64(is_x64):
                pieces = [sharded_map(program, calls[at : at + size], devices) for at in range(0, len(calls), size)]
        except Exception as error:
            for request in group:
                request.answer.set_exception(error)
            continue
        results = (result for piece in pieces for result in piece)
        for request in group:
            request.answer.set_result([next(results) for _ in request.calls])
