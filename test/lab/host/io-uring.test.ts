import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { lacks } from "../../support/requirements.js";
import { Daemon, gatewayOf, INTACT, labTest, placeCalls, TCRTP, tunnelTo, twoSites } from "../support/index.js";

describe.skipIf(lacks("root", "ip", "strace")).concurrent("the TUN device without io_uring", () => {
  labTest.for([
    { when: "it is forbidden, as under Docker", call: "io_uring_setup", fault: "error=EPERM" },
    { when: "it fails in mid-call", call: "io_uring_enter", fault: "error=ENOMEM:when=20+" },
  ])("carries every packet when $when", async ({ call, fault }, { lab }) => {
    const { a, b } = await twoSites(lab);
    const trace = join(a.concentrator.folder, "trace");
    const strace = ["strace", "-f", "--seccomp-bpf", "-o", trace, `--trace=${call}`, `--inject=${call}:${fault}`];
    // Some versions of libuv have a ring of their own.
    const command = ["env", "UV_USE_IO_URING=0", ...strace, ...TCRTP];
    const ends = await Promise.all([
      Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, { staleVoiceMs: 0 })] }, { command }),
      Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, { staleVoiceMs: 0 })] }),
    ]);
    await Promise.all(ends.map((end) => end.untilUp()));

    expect(await placeCalls(gatewayOf(a), gatewayOf(b), { count: 20 })).toMatchObject(INTACT);

    // Ours asks for 128 entries, and is not tried again once it has failed.
    const failures = readFileSync(trace, "utf8").match(/(io_uring_setup\(128|io_uring_enter).*INJECTED/g);
    expect(failures).toHaveLength(1);
  });
});
