import { randomBytes } from "node:crypto";
import { freePorts, isTcpFree, LOOPBACK } from "./free-ports.js";
import type { SiteSettings } from "./site.js";

const USUAL_DASHBOARD_PORT = 4170;

export interface CallPorts {
  /** Call n enters site-a at `relay + 2n`, and leaves site-b for `gateway + 2n`. The guest has the pair after the last. */
  relay: number;
  gateway: number;
}

/** Two sites on ports that are free at the moment. */
export async function layOut(calls: number): Promise<{ ports: CallPorts; sites: SiteSettings[] }> {
  const count = 2 * (calls + 1);
  const relay = await freePorts(2 * count + 2);
  const gateway = relay + count;
  const [portA, portB] = [gateway + count, gateway + count + 1];
  const ports = `${relay}-${gateway - 1}`;
  const both = { peer: LOOPBACK, localAddress: LOOPBACK, transport: "udp", secret: randomBytes(24).toString("hex") };
  const dashboardPort = (await isTcpFree(USUAL_DASHBOARD_PORT)) ? USUAL_DASHBOARD_PORT : 0;
  return {
    ports: { relay, gateway },
    sites: [
      {
        name: "site-a",
        listen: `${LOOPBACK}:${dashboardPort}`,
        tunnel: { name: "site-b", ...both, localPort: portA, port: portB, relay: { ports, address: LOOPBACK } },
      },
      {
        name: "site-b",
        listen: `${LOOPBACK}:0`,
        tunnel: {
          name: "site-a",
          ...both,
          localPort: portB,
          port: portA,
          relay: { ports, gateway: LOOPBACK, gatewayPort: gateway },
        },
      },
    ],
  };
}
