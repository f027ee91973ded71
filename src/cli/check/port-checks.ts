import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import type { Finding } from "../../concentrator/host-settings.js";
import { RelayTerms } from "../../concentrator/relay/relay-terms.js";
import type { Config } from "../../config/schema/config-schema.js";
import { parseListen } from "../../config/schema/listen.js";

interface Binding {
  protocol: "TCP" | "UDP";
  address: string;
  port: number;
  setting: string;
}

function bindingsOf({ admin, tunnels }: Config): Binding[] {
  const { host, port } = parseListen(admin.listen)!;
  const bindings: Binding[] = [{ protocol: "TCP", address: host, port, setting: "admin.listen" }];
  for (const tunnel of tunnels) {
    if (tunnel.kind !== "tcrtp") continue;
    const { localAddress = "0.0.0.0", localPort, relay, transport } = tunnel;
    if (transport === "udp")
      bindings.push({ protocol: "UDP", address: localAddress, port: localPort, setting: "localPort" });
    const terms = relay && new RelayTerms(relay);
    for (const port of terms?.ports ?? [])
      bindings.push({ protocol: "UDP", ...terms!.localEnd(port), setting: "relay" });
  }
  const unique = new Map(bindings.map((each) => [`${each.protocol} ${each.address} ${each.port}`, each]));
  return [...unique.values()].filter(({ port }) => port !== 0);
}

/** Holds the port for a moment, and gives the error's code if it cannot. */
async function tryBinding({ protocol, address, port }: Binding): Promise<string | undefined> {
  const socket =
    protocol === "TCP"
      ? createServer().listen(port, address)
      : createSocket(address.includes(":") ? "udp6" : "udp4").bind(port, address);
  const code = await once(socket, "listening").then(
    () => undefined,
    (error: NodeJS.ErrnoException) => error.code,
  );
  await new Promise((resolve) => socket.close(() => resolve(undefined)));
  return code;
}

export async function checkPorts(config: Config): Promise<Finding[]> {
  const findings = new Map<string, Finding>();
  for (const binding of bindingsOf(config)) {
    const { protocol, address, port, setting } = binding;
    const code = findings.has(setting) ? undefined : await tryBinding(binding);
    // A standby does not hold its localAddress, which has been reported already.
    if (code === undefined || (code === "EADDRNOTAVAIL" && setting === "localPort")) continue;
    const what = `${protocol} port ${port} of ${address}`;
    findings.set(
      setting,
      code === "EADDRINUSE"
        ? {
            level: "warning",
            subject: "ports",
            message: `${what} is in use`,
            remedy: `unless this concentrator holds it, change ${setting}`,
          }
        : {
            level: "problem",
            subject: "ports",
            message: `${what} cannot be had (${code})`,
            remedy: `change ${setting}`,
          },
    );
  }
  return findings.size > 0 ? [...findings.values()] : [{ level: "ok", subject: "ports", message: "all are free" }];
}
