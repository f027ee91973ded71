import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { once } from "node:events";
import { UnstampedInbox } from "../backlog/unstamped-inbox.js";
import { checked } from "../host-error.js";
import {
  BIND_FAILURES,
  describeBinding,
  type Path,
  type SocketEvents,
  type SocketName,
  type WanSocket,
} from "./wan-socket.js";

const BUFFER_BYTES = 1 << 20;

/** UDP without the addon. It cannot set DSCP, DF or a source address, and it allocates for each frame. */
export class DgramSocket implements WanSocket {
  readonly overflows = 0;

  private readonly inbox: UnstampedInbox<RemoteInfo>;

  private constructor(
    private readonly socket: Socket,
    localAddress: string | undefined,
    events: SocketEvents,
  ) {
    this.inbox = new UnstampedInbox((bytes, { address, port }, waitedMs) => {
      const sender = { from: { host: address.replace(/%.*/, ""), port, localAddress }, calledAddress: localAddress };
      const now = performance.now();
      events.datagram(bytes, 0, bytes.length, sender, now, waitedMs);
      events.batchEnded(this, now);
    });
    socket.on("message", this.inbox.receive);
    // Some systems report an ICMP error as a failed read. The trunk notices a dead peer by itself.
    socket.on("error", () => {});
  }

  static async open(name: SocketName, events: SocketEvents): Promise<DgramSocket> {
    const { family, port } = name;
    const socket = createSocket({
      type: `udp${family}`,
      ipv6Only: family === 6,
      recvBufferSize: BUFFER_BYTES,
      // Every address is numeric, and the default look-up would put off each send by a tick.
      lookup: (host, _options, done) => done(null, host, family),
    });
    try {
      const listening = once(socket, "listening");
      socket.bind({ address: name.address ?? (family === 4 ? "0.0.0.0" : "::"), port, exclusive: true });
      await listening;
    } catch (error) {
      socket.close();
      checked((error as NodeJS.ErrnoException).errno ?? 0, describeBinding(name), BIND_FAILURES);
      throw error;
    }
    return new DgramSocket(socket, name.address, events);
  }

  send(bytes: Buffer, start: number, end: number, path: Path): void {
    if (this.socket.getSendQueueSize() > BUFFER_BYTES) return path.failed("ENOBUFS", end - start);
    this.socket.send(Buffer.from(bytes.subarray(start, end)), path.to.port, path.to.host, (error) => {
      if (error) path.failed((error as NodeJS.ErrnoException).code ?? error.message, end - start);
    });
  }

  sendFragmented(bytes: Buffer, start: number, end: number, path: Path): void {
    this.send(bytes, start, end, path);
  }

  flush(): void {}

  setReading(): void {}

  close(): Promise<void> {
    this.inbox.close();
    return new Promise((resolve) => this.socket.close(resolve));
  }
}
