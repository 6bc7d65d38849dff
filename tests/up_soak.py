"""python -m tests.up_soak [MINUTES]: the memory of `testbed up` under traffic and random faults.

It asks for the state as the page does, and every second fails or repairs a link or a node.
"""

import json
import re
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from random import Random
from subprocess import PIPE

from tests.command import start
from tests.json_api import Client
from tests.live_runs import descendants

PARTS = {
    "interactive.inside": "supervisor",
    "plane_process": "link model",
    "controller_process": "controller",
    "ovs": "Open vSwitch",
}


def resident_mb(pid):
    sizes = Counter()
    for each, command in {pid: "", **descendants(pid)}.items():
        part = next((name for word, name in PARTS.items() if word in command), "hosts")
        with suppress(OSError, TypeError):
            resident = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{each}/status").read_text())
            sizes["testbed up" if each == pid else part] += int(resident[1]) / 1000
    return {part: round(size, 1) for part, size in sorted(sizes.items())}


def soak(client, pid, minutes):
    topology, random = client.get("/api/network")["topology"], Random(1)
    links = sorted({arc["link"] for arc in topology["arcs"]})
    targets = [{"link": link} for link in links] + [{"node": n["name"]} for n in topology["nodes"]]
    for minute in range(1, minutes + 1):
        end = time.monotonic() + 60
        while time.monotonic() < end:
            target = random.choice(targets)
            for verb in ("fail", "restore"):
                client.post("/api/events", {verb: target})
                for _ in range(5):
                    sampled_s = client.get("/api/state")["sampled_s"]
                    client.get(f"/api/series?after={sampled_s - 0.3}")
                    time.sleep(0.2)
        print(f"minute {minute}, MB: {resident_mb(pid)}", flush=True)


def main(minutes):
    with tempfile.TemporaryDirectory() as out:
        limit = f"{minutes + 2}min"
        process = start("up", "demo", "--for", limit, "--out", out, stdin=PIPE)
        try:
            soak(Client(process.stdout.readline().split()[-1]), process.pid, minutes)
        finally:
            process.communicate("exit\n", timeout=120)
        results = json.loads(Path(out, "results.json").read_text())
    states = Counter(lsp["state"] for lsp in results["lsps"].values())
    print(f"status {process.returncode}, {len(results['faults'])} faults, LSPs {dict(states)}")
    print(f"{results['network']['sent']:,} packets, drops {results['drops']}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
