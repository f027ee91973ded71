#!/usr/bin/env python3
"""Live figures that ../shared/lab/measure and admin.py do not give. Run it as root in a built checkout.

  live.py calls [N...]    CPU, bytes and delay against the number of calls
  live.py udp             the same at 1,000 calls, over protocol 115 and over UDP
  live.py udp-capacity    the most calls over each, as `measure capacity` counts them
  live.py memory          both processes' size with 10,000 flows
  live.py idle            a hub's CPU and size with 1,000 idle tunnels
  live.py overload N      N calls for five seconds, and 1,000 from a second after that

RUNS (default 5) sets how many runs each median is taken from, and FIRST_CALLS where udp-capacity starts.
"""
import json
import os
import statistics
import sys
import time
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[3] / "shared/lab"))
from lab import Lab, command, cpu_ns, tool

RUNS = int(os.environ.get("RUNS", 5))
IDLE_TUNNELS = 1000
FIRST_CALLS = int(os.environ.get("FIRST_CALLS", 500))


def medians(run):
    results = [run() for _ in range(RUNS)]
    print(*results, sep="\n", file=sys.stderr)
    return {key: statistics.median(result[key] for result in results) for key in results[0]}


def fetch(lab, host, path):
    return lab.sh(host, f"curl -sf --noproxy '*' -m 10 'http://127.0.0.1:4170{path}' || true")


def metric(lab, host, *words):
    """The sum of the samples whose lines hold all the words."""
    lines = (line for line in fetch(lab, host, "/metrics").splitlines() if not line.startswith("#"))
    return sum(float(line.split()[-1]) for line in lines if all(word in line for word in words))


def megabytes(process, field):
    line = next(line for line in Path(f"/proc/{process.pid}/status").read_text().splitlines() if line.startswith(field))
    return round(int(line.split()[1]) * 1024 / 1e6)


def report_calls(name, count, **tunnel):
    def run():
        result = lab.calls(trunk, count, 4)
        return {key: result[key] for key in ("cpuUs", "overhead", "p50Ms", "p99Ms", "lostPercent", "wrong")}

    with Lab() as lab:
        trunk = lab.start_concentrators(".", **tunnel)
        lab.calls(trunk, count, 3)
        report(name, run)


def capacity(transport):
    with Lab() as lab:
        trunk = lab.start_concentrators(".", transport=transport)
        lab.calls(trunk, 1000, 2)
        for count in range(FIRST_CALLS, 20_000, 250):
            tries = (lab.calls(trunk, count, 2) for _ in range(3))
            if not any(run["right"] == run["sent"] and run["p99Ms"] <= 20 for run in tries):
                break
        return {"calls": count - 250 if count > FIRST_CALLS else 0}


def memory():
    """10,000 calls are more than the machine carries, so this is also the size with every queue full."""
    with Lab() as lab:
        trunk = lab.start_concentrators(".")
        idle = megabytes(trunk[0], "VmRSS")
        lab.calls(trunk, 10_000, 5)
        flows = [json.loads(fetch(lab, host, "/api/v1/tunnels/trunk/flows?limit=1"))["total"] for host in ("ca", "cb")]
        return {"idleMB": idle, "senderPeakMB": megabytes(trunk[0], "VmHWM"), "senderFlows": flows[0],
                "receiverPeakMB": megabytes(trunk[1], "VmHWM"), "receiverFlows": flows[1]}


def start_many(lab, host, near, far, via):
    """One process plays all the spokes, so each tunnel gets a pair of addresses of its own."""
    lab.sh(host, f"ip route add local 10.{near}.0.0/16 dev lo; ip route add 10.{far}.0.0/16 via {via}")
    tunnels = [
        {"name": f"t{index}", "secret": f"only-for-the-lab-{index:010}", "routes": [f"172.{far - 48}.{tail}/32"],
         "localAddress": f"10.{near}.{tail}", "peer": f"10.{far}.{tail}"}
        for index, tail in ((index, f"{index // 250}.{1 + index % 250}") for index in range(IDLE_TUNNELS))
    ]
    config = lab.dir / f"{host}.json"
    config.write_text(json.dumps({"name": host, "stateDir": str(lab.dir / host), "tunnels": tunnels}))
    return lab.start(host, *command("."), "run", "--config", config)


def tunnels_up(lab):
    return json.loads(fetch(lab, "ca", "/api/v1/overview") or "{}").get("tunnels", {}).get("up", 0)


def report_idle():
    def run():
        (packets, _), cpu, seconds = lab.wan(), cpu_ns([hub]), 10
        time.sleep(seconds)
        return {"percentOfCore": round((cpu_ns([hub]) - cpu) / seconds / 1e7, 1), "allUpSeconds": round(up_after, 1),
                "framesSentPerSecond": (lab.wan()[0] - packets) / seconds, "MB": megabytes(hub, "VmRSS"),
                "stillUp": tunnels_up(lab)}

    with Lab() as lab:
        started = time.time()
        hub = start_many(lab, "ca", 64, 65, "10.9.0.2")
        start_many(lab, "cb", 65, 64, "10.9.0.1")
        while tunnels_up(lab) < IDLE_TUNNELS:
            if time.time() > started + 90:
                raise SystemExit("the tunnels did not come up")
            time.sleep(1)
        up_after = time.time() - started
        time.sleep(10)
        report("idle", run)


def delivered(lab):
    return int(lab.sh("gwb", "cat /sys/class/net/eth0/statistics/rx_packets"))


def overload(count):
    """Both ends share one core, or the generator could not offer twice what they carry."""
    with Lab() as lab:
        trunk = lab.start_concentrators(".")
        for thread in (task for process in trunk for task in os.listdir(f"/proc/{process.pid}/task")):
            os.sched_setaffinity(int(thread), {0})
        lab.calls(trunk, 1000, 3)
        before = lab.calls(trunk, 1000, 2)
        delivered_before = delivered(lab)
        mac = lab.sh("ca", "cat /sys/class/net/lan/address").strip()
        flood = lab.start("gwa", tool("calls"), "send", "eth0", mac, count, 5, 20, "inc", 1, 0)
        flood_started = time.time()
        flood.wait()
        flood_seconds = time.time() - flood_started
        carried = delivered(lab) - delivered_before
        time.sleep(0.6)  # `calls` takes 0.3 s more to start
        after = lab.calls(trunk, 1000, 2)
        tunnels = [json.loads(fetch(lab, host, "/api/v1/tunnels/trunk")) for host in ("ca", "cb")]
        shed = [metric(lab, host, "tcrtp_", 'reason="overload"') for host in ("ca", "cb")]
        return {"offeredCalls": round(count * 5 / flood_seconds), "carriedCalls": round(carried / 50 / flood_seconds),
                "shedPackets": shed[0], "shedFrames": shed[1],
                "downCount": sum(tunnel["downCount"] for tunnel in tunnels),
                "peakMB": max(megabytes(process, "VmHWM") for process in trunk), "p99BeforeMs": before["p99Ms"],
                "p99AfterMs": after["p99Ms"], "lostAfterPercent": after["lostPercent"], "wrongAfter": after["wrong"]}


def report(name, run):
    print(name, json.dumps(medians(run)), flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["calls", *counts]:
            for count in counts or (10, 30, 100, 300, 1000, 3000):
                report_calls(count, count)
        case ["udp"]:
            for transport in ("ip", "udp"):
                report_calls(transport, 1000, transport=transport)
        case ["udp-capacity"]:
            for transport in ("ip", "udp"):
                report(transport, lambda: capacity(transport))
        case ["memory"]:
            report("memory", memory)
        case ["idle"]:
            report_idle()
        case ["overload", count]:
            report("overload", lambda: overload(int(count)))
        case _:
            sys.exit(__doc__)
