"""How the admission engine grows with the requests, and how soon the command line answers."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Iterator
from statistics import median

import testbed
from benchmarks.figure import Figure, alternate
from testbed import admission
from testbed.outcome import Context
from testbed.plan import Plan


def measure(quick: bool) -> Iterator[Figure]:
    count = 1000 if quick else 10_000
    few, many = _plan(count), _plan(10 * count)
    many_s, few_s = alternate(lambda: _cpu_s(many), lambda: _cpu_s(few), rounds=1 if quick else 3)
    yield Figure("admission, mha on kl", "requests/s", 10 * count / many_s, True)
    yield Figure("admission, time for ten times the requests", "times", many_s / few_s, False, 11)
    growth = _peak_bytes(many) / _peak_bytes(few)
    yield Figure("admission, memory for ten times the requests", "times", growth, False, 1.2)
    yield Figure("testbed --help", "s", median(_help_s() for _ in range(5)), False, 0.3)


def _plan(count: int) -> Plan:
    bandwidth = {"min": "1Mbps", "max": "19Mbps", "step": "1Mbps"}
    requests = {"count": count, "bandwidth": bandwidth, "load": 100, "holding": "10s"}
    return testbed.load({"topology": "kl", "engine": "admission", "requests": requests}).plan()


def _cpu_s(plan: Plan) -> float:
    started_s = time.process_time()
    admission.run(plan, Context())
    return time.process_time() - started_s


def _peak_bytes(plan: Plan) -> int:
    tracemalloc.start()
    try:
        admission.run(plan, Context())
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _help_s() -> float:
    started_s = time.perf_counter()
    subprocess.run([sys.executable, "-m", "testbed", "--help"], check=True, capture_output=True)
    return time.perf_counter() - started_s
