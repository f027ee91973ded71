import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { once } from "node:events";
import { join } from "node:path";
import { type Host, until } from "../../lab/support/index.js";
import { findTool } from "../../support/requirements.js";
import { kernelPackage, shell, unpacked } from "./debian.js";
import { PEERS } from "./wiring.js";

const MODULES = ["*/net/l2tp/*", "*udp_tunnel.ko*", "*/drivers/net/ppp/*", "*/slhc.ko*", "*/e1000.ko*"];
const BOOT_TIMEOUT_MS = 120_000;

const INIT = `#!/bin/busybox sh
for applet in $(/bin/busybox --list); do [ -e /bin/$applet ] || /bin/busybox ln -s busybox /bin/$applet; done
mount -t proc proc /proc && mount -t sysfs sysfs /sys && mount -t devtmpfs dev /dev
depmod && modprobe e1000
ip link set lo up
ip address add 192.0.2.2/24 dev eth0 && ip link set eth0 up
ip address add 10.2.0.1/24 dev eth1 && ip link set eth1 up
stty -echo
echo the guest is ready
# BusyBox's interactive shell may take a child's end for the end of its input.
exec /bin/sh -c 'while read -r line; do eval "$line"; done'
`;

// BusyBox's shell prefers its own ip, which lacks l2tp, so the scripts get Debian's shell.
const ASSEMBLE = `
  kernel=$1 ppp=$2 busybox=$3 ip=$4 peer=$5
  mkdir -p bin dev etc/ppp lib proc run sys usr/lib var && ln -s ../run var/run
  cp "$(find "$busybox" -name busybox -type f -perm -u+x)" "$ppp/usr/sbin/pppd" "$ip" bin/
  cp -L /bin/sh bin/sh
  cp -r "$ppp/usr/lib/pppd" usr/lib/
  cp -r "$(find "$kernel" -name modules -type d)" lib/
  cp -r "$peer" peer && cc -O2 -Wall -Werror -o peer/l2tp-ppp peer/l2tp-ppp.c
  ldd bin/pppd bin/ip bin/sh | grep -o '/[^ :]*\\.so[^ :]*' | sort -u | xargs cp -L --parents -t .
  find . | cpio --quiet -o -H newc >../initramfs`;

/** Debian's kernel and pppd under QEMU's software emulation, with deploy/peers/linux at /peer. */
export class LinuxGuest {
  /** All that its console has shown. */
  output = "";
  private console!: Socket;
  private commands = 0;

  private constructor(private readonly host: Host) {}

  /** Its two network cards are the TAP devices `wan` and `eth0`. */
  static async start(host: Host): Promise<LinuxGuest> {
    const packages = await Promise.all([
      unpacked(await kernelPackage(), "*/vmlinuz-*", ...MODULES),
      unpacked("ppp"),
      unpacked("busybox-static"),
    ]);
    const root = join(host.folder, "root");
    mkdirSync(root);
    writeFileSync(join(root, "init"), INIT, { mode: 0o755 });
    await shell(ASSEMBLE, root, ...packages, findTool("ip")!, join(PEERS, "linux"));
    const boot = join(packages[0], "boot");
    host.start([
      ..."qemu-system-x86_64 -accel tcg -m 256 -nodefaults -display none -no-reboot -initrd initramfs".split(" "),
      ...["-kernel", join(boot, readdirSync(boot)[0]), "-serial", "unix:console,server=on,wait=on"],
      ...["-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests PATH=/bin"],
      ...["wan", "eth0"].flatMap((tap) => ["-nic", `tap,ifname=${tap},script=no,downscript=no,model=e1000`]),
    ]);
    const guest = new LinuxGuest(host);
    guest.console = await until("QEMU listens", async () => {
      const socket = connect(join(host.folder, "console"));
      await once(socket, "connect");
      return socket;
    });
    guest.console.on("data", (text) => (guest.output += text)).on("error", () => {});
    return guest;
  }

  async untilBooted(): Promise<void> {
    await until(`${this.host.name} has booted`, () => this.output.includes("the guest is ready"), BOOT_TIMEOUT_MS);
  }

  /** Gives what the console showed meanwhile. */
  async run(command: string): Promise<string> {
    const [from, mark] = [this.output.length, `finished ${++this.commands}.`];
    this.console.write(`${command}\necho ${mark}\n`);
    await until(`the guest has run ${command}`, () => this.output.includes(mark));
    return this.output.slice(from);
  }

  /** Runs the shipped start.sh, with more options for pppd. */
  async startPppd(options: string): Promise<void> {
    await this.run(`setsid /peer/start.sh ${options} & group=$!`);
  }

  async stopPppd(): Promise<void> {
    await this.run('[ -z "$group" ] || kill -s KILL -- -$group; wait');
  }

  close(): void {
    this.console.destroy();
  }
}
