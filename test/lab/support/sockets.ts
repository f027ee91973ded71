import { type ChildProcess, spawn } from "node:child_process";
import type { Socket as UdpSocket } from "node:dgram";
import type { Socket as TcpSocket } from "node:net";
import { join } from "node:path";

const AGENT = join(import.meta.dirname, "socket-agent.js");

type Reply = { id: number; error?: string };

/** Opens sockets in a namespace, for use in this process. */
export class Sockets {
  private readonly agent: ChildProcess;
  private readonly waiting = new Map<number, (reply: Reply, socket: unknown) => void>();
  private readonly closers: (() => void)[] = [];
  private nextId = 0;

  constructor(namespace: string) {
    this.agent = spawn("ip", ["netns", "exec", namespace, process.execPath, AGENT], {
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    });
    this.agent.on("message", (reply: Reply, socket) => this.waiting.get(reply.id)?.(reply, socket));
    this.agent.on("exit", () => this.waiting.forEach((settle, id) => settle({ id, error: "the host is gone" }, null)));
  }

  async udp(address: string, port: number): Promise<UdpSocket> {
    const id = this.nextId++;
    const socket = await this.ask<UdpSocket>({ id, protocol: "udp", address, port });
    this.closers.push(() => socket.close());
    await this.ask({ id, received: true });
    return socket;
  }

  async tcp(address: string, port: number): Promise<TcpSocket> {
    const socket = await this.ask<TcpSocket>({ id: this.nextId++, protocol: "tcp", address, port });
    this.closers.push(() => socket.destroy());
    return socket;
  }

  close(): void {
    for (const close of this.closers.splice(0)) {
      try {
        close();
      } catch {
        // The test closed this one itself.
      }
    }
    this.agent.kill("SIGKILL");
  }

  private ask<Socket>(request: { id: number; [field: string]: unknown }): Promise<Socket> {
    return new Promise((resolve, reject) => {
      this.waiting.set(request.id, ({ error }, socket) => {
        this.waiting.delete(request.id);
        if (error) reject(new Error(error));
        else resolve(socket as Socket);
      });
      this.agent.send(request, (error) => error && reject(error));
    });
  }
}
