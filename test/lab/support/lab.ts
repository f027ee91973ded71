import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { test } from "vitest";
import { Host } from "./host.js";
import { Program } from "./program.js";

// Reads namespace names until its input closes, which also happens when the tests are killed.
const CLEANER = `
  for namespace in $(cat); do
    for pid in $(ip netns pids "$namespace"); do kill -KILL "$pid"; done
    ip netns delete "$namespace"
  done
  rm -rf "$1"`;

/** One end of a link: the host, its device's name, and that device's addresses with their prefix lengths. */
export type LinkEnd = readonly [host: Host, device: string, ...addresses: string[]];

/** Hosts in network namespaces, with no route to anything but each other. */
export class Lab {
  readonly folder = mkdtempSync(join(tmpdir(), "tcrtp-lab-"));
  private readonly hosts: Host[] = [];
  private readonly cleaner = spawn("sh", ["-c", CLEANER, "cleaner", this.folder], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });

  async host(name: string, { forwarding = false } = {}): Promise<Host> {
    const host = new Host(name, `${basename(this.folder)}-${name}`, join(this.folder, name));
    this.hosts.push(host);
    // Some tests run programs as another user.
    chmodSync(this.folder, 0o755);
    mkdirSync(host.folder);
    this.cleaner.stdin.write(`${host.namespace}\n`);
    await new Program(["ip", "netns", "add", host.namespace]).succeeded();
    await host.sysctl({
      "net.ipv4.ip_forward": Number(forwarding),
      "net.ipv6.conf.all.forwarding": Number(forwarding),
      // A new namespace inherits these from the machine.
      "net.ipv4.conf.all.rp_filter": 0,
      "net.ipv4.conf.default.rp_filter": 0,
      // Duplicate address detection would hold each IPv6 address back for a second.
      "net.ipv6.conf.default.accept_dad": 0,
    });
    await host.ip("link set lo up");
    return host;
  }

  /** Joins two hosts by a veth pair. */
  async link(near: LinkEnd, far: LinkEnd): Promise<void> {
    await near[0].ip(`link add ${near[1]} type veth peer name ${far[1]} netns ${far[0].namespace}`);
    for (const [host, device, ...addresses] of [near, far]) {
      await host.ip(...addresses.map((address) => `address add ${address} dev ${device}`), `link set ${device} up`);
    }
    // Asking for a device makes the kernel take up its carrier now, and not up to a second later.
    await Promise.all([near, far].map(([host, device]) => host.ip(`link show ${device}`)));
  }

  /** Joins any number of hosts by a bridge, and gives the host that holds it. Its ports bear the hosts' names. */
  async segment(name: string, ...ends: LinkEnd[]): Promise<Host> {
    const bridge = await this.host(name);
    await bridge.ip("link add bridge0 up type bridge mcast_snooping 0");
    await Promise.all(ends.map((end) => this.link(end, [bridge, `to-${end[0].name}`])));
    await bridge.ip(...ends.map(([host]) => `link set to-${host.name} master bridge0`), "link show bridge0");
    return bridge;
  }

  /** The end of each program's output. */
  logs(): string {
    return this.hosts
      .flatMap(({ name, programs }) =>
        programs.map(({ command, output }) => `--- ${name}: ${command.slice(4).join(" ")}\n${output.slice(-3000)}`),
      )
      .join("\n");
  }

  async close(): Promise<void> {
    for (const host of this.hosts) host.closeSockets();
    this.cleaner.stdin.end();
    await once(this.cleaner, "exit");
  }
}

/** Vitest's `test` with a fresh `lab`, which prints its programs' output if the test fails. */
export const labTest = test.extend<{ lab: Lab }>({
  lab: async ({ task }, use) => {
    const lab = new Lab();
    await use(lab);
    if (task.result?.state === "fail") process.stderr.write(`${task.name}\n${lab.logs()}\n`);
    await lab.close();
  },
});
