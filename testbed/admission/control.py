"""What the head end gets to know, and when: it may be stopped, and a fault may be silent."""

from collections import deque
from collections.abc import Callable
from typing import Any

from controller.commands import Command, SetLink, SetUp
from controller.headend import HeadEnd
from testbed.faults import FaultLog, block_unanswered, describe, describe_change
from testbed.outcome import Observer
from testbed.plan import ControllerState, Fault, Plan, Step


class Control:
    """Plays steps on a head end. Requests go through `set_up`, so that a caller can count them."""

    def __init__(
        self,
        plan: Plan,
        head_end: HeadEnd,
        set_up: Callable[[SetUp, float], None],
        observer: Observer,
    ) -> None:
        self._head_end = head_end
        self._set_up = set_up
        self._observer = observer
        self._arcs = plan.topology.arcs
        self._faults = FaultLog(plan.topology)
        self._bfd_s = plan.bfd.interval_s * plan.bfd.multiplier if plan.bfd else None
        self._bfd_expiry_s: dict[int, float] = {}  # by dead arc
        self._bfd_timers_s: deque[float] = deque()
        self._noticed: set[int] = set()  # by the switches
        self._running = True
        self._deferred: list[Command] = []

    def play(self, step: Step) -> None:
        at_s, action = step
        if self._bfd_timers_s:
            self.advance(at_s)
        if isinstance(action, SetLink):
            self._observer.event(at_s, describe_change(action, self._head_end.topology))
        if isinstance(action, Fault):
            self._inject(action, at_s)
        elif isinstance(action, ControllerState):
            self._switch(action.running, at_s)
        elif self._running:
            self._apply(action, at_s)
        else:
            self._deferred.append(action)

    def advance(self, now_s: float) -> None:
        while self._bfd_timers_s and self._bfd_timers_s[0] <= now_s:
            self._notice(self._bfd_timers_s.popleft())

    def block_unanswered(self) -> int:
        return block_unanswered(self._deferred, self._head_end.ledger, self._observer)

    def sections(self) -> dict[str, Any]:
        sections = self._head_end.sections(self._faults.damage.dead, self._noticed)
        return sections | {"faults": self._faults.section()}

    def _apply(self, command: Command, at_s: float) -> None:
        if isinstance(command, SetUp):
            self._set_up(command, at_s)
        else:
            self._head_end.apply(command, at_s)
        self._pass_on_events()

    def _inject(self, fault: Fault, at_s: float) -> None:
        self._observer.event(at_s, describe(fault))
        effect = self._faults.inject(fault, at_s)
        if self._bfd_s is not None:
            for arc, works in effect.arcs.items():
                if works:
                    del self._bfd_expiry_s[arc]
                else:
                    self._bfd_expiry_s[arc] = at_s + self._bfd_s
            self._bfd_timers_s.append(at_s + self._bfd_s)
        if not fault.restore and (fault.silent or not self._running):
            self._faults.note_unseen(self._head_end.ledger)
        self._notice(at_s)

    def _switch(self, running: bool, at_s: float) -> None:
        self._observer.event(at_s, f"the controller {'starts' if running else 'stops'}")
        self._running = running
        if running:
            self._notice(at_s)
            deferred, self._deferred = self._deferred, []
            for command in deferred:
                self._apply(command, at_s)

    def _notice(self, now_s: float) -> None:
        self._noticed = set(self._faults.damage.dark)
        for arc, expiry_s in self._bfd_expiry_s.items():
            # A BFD session needs both directions, and takes both down.
            if expiry_s <= now_s and (reverse := self._arcs[arc].reverse) is not None:
                self._noticed |= {arc, reverse}
        if self._running:
            working = [arc.index for arc in self._arcs if arc.index not in self._noticed]
            self._head_end.set_arcs(sorted(self._noticed), False, now_s)
            self._head_end.set_arcs(working, True, now_s)
            self._pass_on_events()

    def _pass_on_events(self) -> None:
        if events := self._head_end.take_events():
            self._faults.hear(events)
            for event in events:
                if event.text is not None:
                    self._observer.event(event.at_s, event.text)
