// A Debian 12 with nothing but its base and systemd, on a lab host's network.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { type Host, Program, until } from "../lab/support/index.js";
import { CHECKOUT } from "./installation.js";

/** It is made once, and each test works on a copy. */
const PRISTINE = process.env.TCRTP_DEBIAN_ROOT ?? join(CHECKOUT, "build/debian-12");
const CLEAN_ENVIRONMENT = ["env", "-i", "PATH=/usr/sbin:/usr/bin", "DEBIAN_FRONTEND=noninteractive"];

const run = (...command: string[]) => new Program(command).succeeded();

export async function bootstrapOnce(): Promise<void> {
  if (existsSync(PRISTINE)) return;
  const draft = `${PRISTINE}.draft`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(dirname(draft), { recursive: true });
  // Its mounts end with it, however it ends.
  const debootstrap = ["unshare", "--mount", "nice", "debootstrap"];
  await run(...debootstrap, "--variant=minbase", "--include=systemd,systemd-sysv,dbus", "bookworm", draft);
  renameSync(draft, PRISTINE);
}

export class BareDebian {
  readonly root: string;
  /** The prefix that runs a command inside. Until `boot`, that is a chroot. */
  private entry: string[];

  private constructor(readonly host: Host) {
    this.root = join(host.folder, "root");
    const withProc = ["unshare", "--mount", `--mount-proc=${join(this.root, "proc")}`];
    this.entry = ["nsenter", `--net=/run/netns/${host.namespace}`, ...withProc, "chroot", this.root];
  }

  /** The packages land in /srv. What they depend on is fetched now, since the host has no route out. */
  static async create(host: Host, debs: string[]): Promise<BareDebian> {
    const debian = new BareDebian(host);
    await run("nice", "cp", "-a", PRISTINE, debian.root);
    await run("cp", ...debs, join(debian.root, "srv"));
    const apt = ["chroot", debian.root, ...CLEAN_ENVIRONMENT, "apt-get", "-qq", "-o", "Acquire::Languages=none"];
    await run(...apt, "update");
    await run(...apt, "install", "--download-only", "--no-install-recommends", `/srv/${basename(debs[0]!)}`);
    return debian;
  }

  /** Starts its systemd in a container, whose kernel settings are the host's namespace's or read-only. */
  async boot(): Promise<void> {
    const network = `/run/netns/${this.host.namespace}`;
    const container = new Program([
      ...["nsenter", `--net=${network}`, "systemd-nspawn", "--boot", `--directory=${this.root}`],
      // Only on a private network does it get CAP_NET_ADMIN, and that network's kernel settings.
      ...["--private-network", `--network-namespace-path=${network}`],
      ...["--register=no", "--keep-unit", "--link-journal=no"],
      ...["--resolv-conf=off", "--console=passive", `--machine=${this.host.namespace.replaceAll("_", "")}`],
    ]);
    this.host.programs.push(container);
    onTestFinished(async () => void (await container.stop()));
    const init = await until("systemd runs", () => run("pgrep", "--parent", `${container.pid}`, "--exact", "systemd"));
    this.entry = ["nsenter", `--target=${init.trim()}`, "--all"];
    const state = () => this.sh("systemctl is-system-running --wait || true");
    await until("it has booted", async () => /^(running|degraded)$/.test(await state()), 120_000);
    // udev would do this, and a container has none.
    await this.sh("chmod 666 /dev/net/tun");
  }

  /** Runs a shell script as root, and gives its output. It throws if any line fails. */
  async sh(script: string): Promise<string> {
    return (await run(...this.entry, ...CLEAN_ENVIRONMENT, "sh", "-ec", script)).trim();
  }

  install(deb: string): Promise<string> {
    return this.sh(`apt-get install -y --no-install-recommends /srv/${basename(deb)}`);
  }

  /** Every path that bears the package's name, but for the packages in /srv. */
  traces(): Promise<string> {
    return this.sh("find /etc /usr /var -name '*tcrtp*' -prune | sort");
  }
}
