#!/usr/bin/env python3
"""The p99 delay of 1,000 calls, alone and with /metrics and the flows read ten times a second.

Run it as root in a built checkout, beside ../shared. RUNS (default 5) sets how many runs each median is taken from.
"""
import json
import os
import statistics
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
sys.dont_write_bytecode = True
sys.path.insert(0, str(CHECKOUT.parent / "shared/lab"))
from lab import Lab

CALLS, SECONDS = 1000, 5
FLOWS = "/api/v1/tunnels/trunk/flows"
CASES = {
    "alone": [],
    "first 100 flows": ["/metrics", FLOWS],
    "all flows": ["/metrics", f"{FLOWS}?limit=1000"],
    "worst 100 flows": ["/metrics", f"{FLOWS}?order=quality"],
    "all flows, worst first": ["/metrics", f"{FLOWS}?order=quality&limit=1000"],
}
POLLER = """
import http.client, sys, time
api, seconds, paths = http.client.HTTPConnection("127.0.0.1", 4170), float(sys.argv[1]), sys.argv[2:]
start = time.monotonic()
for turn in range(int(10 * seconds)):
    for path in paths:
        api.request("GET", path)
        reply = api.getresponse()
        assert reply.status == 200 and reply.read()
    time.sleep(max(0, start + (turn + 1) / 10 - time.monotonic()))
"""


def p99_while_reading(lab, trunk, paths):
    def poll():
        if lab.start("ca", sys.executable, "-c", POLLER, SECONDS, *paths).wait():
            raise SystemExit("a request failed")

    return lab.calls(trunk, CALLS, SECONDS, during=poll)["p99Ms"]


with Lab() as lab:
    trunk = lab.start_concentrators(CHECKOUT)
    p99_while_reading(lab, trunk, [path for paths in CASES.values() for path in paths])  # a warm-up
    runs = {name: [] for name in CASES}
    for _ in range(int(os.environ.get("RUNS", 5))):
        for name, paths in CASES.items():
            runs[name].append(p99_while_reading(lab, trunk, paths))
for name, each in runs.items():
    print(json.dumps({"case": name, "p99Ms": statistics.median(each), "runs": each}))
