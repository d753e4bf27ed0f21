"""Where a gradient keeps its checkpoints, and how much memory it expects them to take."""

import contextlib
import tracemalloc
from collections import Counter
from types import SimpleNamespace

import pytest
from differences import globe

import slsi
from slsi.gradients.window import Checkpoint, Window
from slsi.models.adjoint.models import GlobalAdjoint


class Counting(Window):
    """A window whose tapes are the numbers of their steps, and take one byte where a state takes two."""

    def __init__(self, steps, memory):
        adjoint = SimpleNamespace(
            running=contextlib.nullcontext,
            begin=lambda *_: None,
            shape=(1, 1, 1),
            dt=1.0,
            sizes=lambda: (1, 2),
        )
        super().__init__(adjoint, steps, {}, memory)
        self.runs, self.peak = Counter(), 0

    def _advance(self, first, end, observe, tapes=None):
        self.runs.update(range(first.number, end))
        if tapes is not None:
            tapes.extend(range(first.number, end))
        return Checkpoint(end, None)

    def _run_to(self, end, checkpoints, observe):
        tapes = super()._run_to(end, checkpoints, observe)
        self.peak = max(self.peak, len(tapes) + 2 * (len(checkpoints) - 1))
        return tapes


@pytest.mark.parametrize(("steps", "runs"), [(10, 1), (11, 2), (30, 2), (31, 3), (70, 3), (71, 4)])
def test_no_step_is_run_more_often_than_the_memory_demands(steps, runs):
    """A checkpoint displaces two tapes, so two runs reach 10 + 8 + ... steps, and three 30 + 20 + ..."""
    window = Counting(steps, 10.5)
    window.forward(lambda *_: None)
    for _ in range(2):
        assert list(window._tapes_backward()) == list(range(steps))[::-1]
        assert max(window.runs.values(), default=1) == runs and window.peak <= 10
        window.runs.clear()


@pytest.mark.parametrize(("steps", "least"), [(3, 3), (20, 5)])
def test_the_least_memory_holds_all_the_tapes_or_one_with_two_states(steps, least):
    Counting(steps, least)
    with pytest.raises(slsi.InputError, match="needs at least"):
        Counting(steps, least - 0.1)


def test_the_machine_must_have_room_for_five_tapes_of_work_beside_those_that_are_kept(monkeypatch):
    needs = []
    monkeypatch.setattr("slsi.gradients.window.check_memory", lambda needed, *_: needs.append(needed))
    Counting(3, 10), Counting(30, 10)
    assert needs == [8, 15]


class Cooling(slsi.Process):
    def __call__(self, air):
        return {"ta": -1e-7 * air.ta}

    def adjoint(self, air, to):
        return {"ta": -1e-7 * to["ta"]}


@pytest.mark.parametrize(
    "options",
    [{"humid": False}, {"tracer": True}, {"tracer": True, "physics": "drag"}, {"physics": [Cooling()]}],
    ids=["dry", "tracers", "function", "process"],
)
def test_the_size_of_a_tape_is_a_little_above_what_a_step_keeps(options, monkeypatch):
    monkeypatch.setattr("slsi.numerics.pool.BLOCK", 0)  # or else untouched memory would be counted
    forward, held, expected = Window.forward, [], []

    def measured(window, observe, *_):
        expected.append(window._tape_size)
        forward(window, lambda *now: (held.append(tracemalloc.get_traced_memory()[0]), observe(*now)))

    monkeypatch.setattr(Window, "forward", measured)
    model = globe(levels=16, **options)
    tracemalloc.start()
    try:
        slsi.vjp(model, "8h")
    finally:
        tracemalloc.stop()
    assert 1 <= expected[0] / ((held[7] - held[3]) / 4) < 1.3


@pytest.mark.parametrize(
    "options",
    [{"humid": False}, {"tracer": True}, {"physics": [Cooling()]}],
    ids=["dry", "tracers", "process"],
)
def test_the_size_of_a_checkpoint_is_a_little_above_what_it_keeps(options, monkeypatch):
    monkeypatch.setattr("slsi.numerics.pool.BLOCK", 0)
    window, held = Window(GlobalAdjoint(globe(levels=16, **options)), 8, {}, None), []
    tracemalloc.start()
    try:
        for number in range(1, 9):
            window._checkpoints.append(window._advance(window._checkpoints[-1], number, lambda *_: None))
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert 1 <= window._state_size / ((held[7] - held[3]) / 4) < 1.3
