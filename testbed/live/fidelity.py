"""The verdict: whether a live run measured the scenario, or the machine that ran it."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from testbed.plan import Plan

_LOSS_SHARE = 0.001
_MEDIAN_FLOOR_MS, _MEDIAN_SHARE = 1.0, 0.1
_TAIL_FLOOR_MS, _TAIL_SHARE = 20.0, 0.5
_STEP_LATENESS_S = 0.1
_STOLEN_SHARE = 0.25


class CpuShares(NamedTuple):
    busy: float = 0.0
    stolen: float = 0.0  # by the hypervisor


class Conduct(NamedTuple):
    """What the run saw of itself, besides the link model's evidence."""

    cpu: CpuShares = CpuShares()
    step_lateness_s: float = 0.0
    failure: str | None = None


class CpuWatch:
    def __init__(self) -> None:
        self._start = self._ticks()

    def shares(self) -> CpuShares:
        spent = [now - then for now, then in zip(self._ticks(), self._start, strict=True)]
        _, _, _, idle, waiting, _, _, stolen = spent
        total = sum(spent) or 1
        return CpuShares(1 - (idle + waiting + stolen) / total, stolen / total)

    @staticmethod
    def _ticks() -> list[int]:
        return [int(field) for field in Path("/proc/stat").read_text().split()[1:9]]


class _Doubt(NamedTuple):
    reason: str
    slower: float = 2.0  # by how much the run should be slowed for it to go away


def judge(
    plan: Plan, sections: Mapping[str, Any], evidence: Mapping[str, Any] | None, conduct: Conduct
) -> dict[str, Any]:
    slowdown = plan.slowdown or 1.0
    doubts = list(_doubts(plan, sections, evidence, conduct)) if evidence else []
    reasons = [doubt.reason for doubt in doubts]
    if conduct.failure or not evidence:
        reasons.insert(0, "the run broke" if conduct.failure else "nothing was measured")
    suggested = math.ceil(slowdown * max(doubt.slower for doubt in doubts)) if doubts else None
    return {
        "trusted": not reasons,
        "reasons": reasons,
        "remedy": suggested and f"Run it with `--set slowdown={suggested}`, or `--engine sim`.",
        "suggested_slowdown": suggested,
        "slowdown": slowdown,
        "lateness_ms": dict.fromkeys(("p50", "p99", "max")),
        **(evidence or {}),
        "event_lateness_ms": conduct.step_lateness_s * 1e3,
        "cpu_busy": conduct.cpu.busy,
        "cpu_stolen": conduct.cpu.stolen,
    }


def _doubts(
    plan: Plan, sections: Mapping[str, Any], evidence: Mapping[str, Any], conduct: Conduct
) -> Iterator[_Doubt]:
    sent, lost = sections["network"]["sent"], sections["drops"]["emulator"]
    if lost > _LOSS_SHARE * sent:
        reason = f"the emulator itself lost {lost:,} of {sent:,} packets"
        yield _Doubt(reason, 3 * sent / max(sent - lost, 0.05 * sent))
    elif (overflowed := evidence["socket_drops"]) > _LOSS_SHARE * evidence["frames_read"]:
        yield _Doubt(f"the link model's sockets overflowed, and lost {overflowed:,} frames")
    if (unsent := evidence["generator_unsent"]) > _LOSS_SHARE * sent:
        reason = f"the generator fell behind, and never sent {unsent:,} packets"
        yield _Doubt(reason, 3 * (sent + unsent) / max(sent, 1))
    if strayed := sections["network"]["misdelivered"]:
        yield _Doubt(f"{strayed:,} packets reached the wrong host", 1)

    delays_ms = [stream["delay_ms"]["min"] for stream in sections["traffic"].values()]
    delay_ms = min((delay for delay in delays_ms if delay is not None), default=0.0)
    limits_ms = {
        "p50": ("half", max(_MEDIAN_FLOOR_MS, _MEDIAN_SHARE * delay_ms)),
        "p99": ("1%", max(_TAIL_FLOOR_MS, _TAIL_SHARE * delay_ms)),
    }
    for key, what in (
        ("lateness_ms", "links were served"),
        ("generator_lateness_ms", "the generator ran"),
    ):
        for percentile, (share, limit_ms) in limits_ms.items():
            if (late_ms := evidence[key][percentile] or 0) > limit_ms:
                reason = f"{what} {late_ms:.1f} ms late or more for {share} of the packets"
                yield _Doubt(
                    f"{reason} (the limit is {limit_ms:.1f} ms)", min(max(2, late_ms / limit_ms), 4)
                )
                break

    if conduct.step_lateness_s > _STEP_LATENESS_S:
        yield _Doubt(f"an event took effect {conduct.step_lateness_s * 1e3:.0f} ms late")
    if conduct.cpu.stolen > _STOLEN_SHARE * (plan.slowdown or 1.0):
        yield _Doubt(f"the hypervisor took {conduct.cpu.stolen:.0%} of the CPU's time")
