#!/usr/bin/env python3
"""What the admin thread costs, live. Needs root, a build, and the lab in ../shared.

  admin.py delay [RUNS]   p99 delay of 1,000 calls, alone and with /metrics and the flows read ten times a second
  admin.py idle           CPU and memory of a hub with 1,000 tunnels that are up and idle
  admin.py flows          memory with 10,000 flows, while they are being listed
"""
import json
import statistics
import sys
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
sys.dont_write_bytecode = True
sys.path.insert(0, str(CHECKOUT.parent / "shared/lab"))
from lab import Lab, command, cpu_ns

API = "http://127.0.0.1:4170"
FLOWS = "/api/v1/tunnels/trunk/flows"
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


def polled_calls(lab, trunk, count, seconds, paths):
    def poll():
        if lab.start("ca", sys.executable, "-c", POLLER, seconds, *paths).wait():
            raise SystemExit("a request failed")

    return lab.calls(trunk, count, seconds, during=poll)


def peak_mb(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return round(int(status.split("VmHWM:")[1].split()[0]) / 1024)


def delay(runs=5):
    cases = {"alone": [], "listed": ["/metrics", FLOWS], "ranked": ["/metrics", f"{FLOWS}?order=quality&limit=1000"]}
    p99s = {name: [] for name in cases}
    with Lab() as lab:
        trunk = lab.start_concentrators(CHECKOUT)
        polled_calls(lab, trunk, 1000, 3, cases["ranked"])
        for _ in range(int(runs)):
            for name, paths in cases.items():
                p99s[name].append(polled_calls(lab, trunk, 1000, 5, paths)["p99Ms"])
    return {name: {"p99Ms": statistics.median(each), "runs": each} for name, each in p99s.items()}


def idle(count=1000, seconds=30):
    def get(path):
        return json.loads(lab.sh("ca", f"curl -sf --noproxy '*' {API}{path} || echo {{}}"))

    def start(host, net, settings):
        tunnels = [
            {"name": f"t{n}", "secret": f"only-for-the-bench-{n}", "transport": "udp", "routes": [f"{net}.{n >> 8}.{n & 255}.0/24"]}
            | settings(n)
            for n in range(count)
        ]
        config = lab.dir / f"{host}.json"
        config.write_text(json.dumps({"name": host, "stateDir": str(lab.dir / host), "tunnels": tunnels}))
        return lab.start(host, *command(CHECKOUT), "run", "--config", config)

    with Lab() as lab:
        began = time.monotonic()
        hub = start("ca", 11, lambda n: {})
        start("cb", 12, lambda n: {"peer": "10.9.0.1", "localPort": 20000 + n})
        while (up := get("/api/v1/overview").get("tunnels", {}).get("up")) != count:
            if time.monotonic() - began > 120:
                raise SystemExit(f"only {up} tunnels came up")
            time.sleep(1)
        result = {"secondsUntilUp": round(time.monotonic() - began)}
        time.sleep(10)
        before = cpu_ns([hub])
        time.sleep(seconds)
        result |= {"percentOfCore": round((cpu_ns([hub]) - before) / seconds / 1e7, 1), "peakMb": peak_mb(hub)}
        size, took = lab.sh("ca", f"curl -sf --noproxy '*' -o /dev/null -w '%{{size_download}} %{{time_total}}' {API}/metrics").split()
        return result | {"scrapeBytes": int(size), "scrapeSeconds": float(took), "peakMbAfterScrape": peak_mb(hub), "up": get("/api/v1/overview")["tunnels"]["up"]}


def flows():
    with Lab() as lab:
        trunk = lab.start_concentrators(CHECKOUT)
        polled_calls(lab, trunk, 10_000, 8, ["/metrics", FLOWS])
        listed = json.loads(lab.sh("ca", f"curl -sf --noproxy '*' {API}{FLOWS}"))["total"]
        return {"flows": listed, "peakMb": [peak_mb(process) for process in trunk]}


if __name__ == "__main__":
    benchmark = {"delay": delay, "idle": idle, "flows": flows}.get(sys.argv[1] if sys.argv[1:] else None)
    if not benchmark:
        raise SystemExit(__doc__)
    print(json.dumps(benchmark(*sys.argv[2:])))
