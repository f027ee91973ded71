import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { HostError } from "../../host/host-error.js";
import type { Endpoint } from "./envelope.js";

/** Port 0 takes any free port. */
async function bind({ address, port }: Endpoint): Promise<Socket> {
  const family = address.includes(":") ? 6 : 4;
  const socket = createSocket({
    type: `udp${family}`,
    // Every address is numeric, and the default look-up would put off each send by a tick.
    lookup: (host, _options, done) => done(null, host, family),
  });
  try {
    const listening = once(socket, "listening");
    socket.bind({ address, port, exclusive: true });
    await listening;
    return socket;
  } catch (error) {
    socket.close();
    throw new HostError(explain(error as NodeJS.ErrnoException, address, port), { cause: error });
  }
}

/** Binds to `local`. Where any port will do, it takes none that `avoid` holds. */
export async function openSocket(local: Endpoint, avoid: (port: number) => boolean): Promise<Socket> {
  const socket = await bind(local);
  if (local.port !== 0 || !avoid(socket.address().port)) return socket;
  try {
    // It stays open meanwhile, so that the next one gets another port.
    return await openSocket(local, avoid);
  } finally {
    await closeSocket(socket);
  }
}

export function closeSocket(socket: Socket): Promise<void> {
  return new Promise((resolve) => socket.close(resolve));
}

function explain(error: NodeJS.ErrnoException, address: string, port: number): string {
  const what = `the relay cannot open ${port === 0 ? "a UDP port" : `UDP port ${port}`} on ${address}`;
  switch (error.code) {
    case "EADDRINUSE":
      return `${what}: it is in use. Stop what holds it, or change relay.ports`;
    case "EADDRNOTAVAIL":
    case "EAFNOSUPPORT":
      return `${what}: this host does not have that address. Change relay.address`;
    case "EACCES":
      return `${what}: low ports need privileges. Start relay.ports at 1024 or above`;
    case "EMFILE":
    case "ENFILE":
      return `${what}: too many files are open. Raise the limit (ulimit -n), or narrow relay.ports`;
    default:
      return `${what}: ${error.message}`;
  }
}
