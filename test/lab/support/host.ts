import type { Socket as UdpSocket } from "node:dgram";
import { once } from "node:events";
import { type IncomingHttpHeaders, type IncomingMessage, request } from "node:http";
import type { Socket as TcpSocket } from "node:net";
import { text } from "node:stream/consumers";
import { Program, type ProgramOptions } from "./program.js";
import { Sockets } from "./sockets.js";

const ETHERNET_HEADER_BYTES = 14;

export interface HttpOptions {
  method?: string;
  headers?: Record<string, string>;
  /** Sent as JSON. */
  body?: unknown;
}

export interface HttpReply<Body> {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  /** The parsed text, where the reply is JSON. */
  body: Body;
}

/** One network namespace. Get one from `Lab.host`. */
export class Host {
  /** Those started by `start`, whose output explains a failed test. */
  readonly programs: Program[] = [];
  private sockets: Sockets | undefined;

  constructor(
    readonly name: string,
    readonly namespace: string,
    /** A scratch folder of its own. */
    readonly folder: string,
  ) {}

  /** Starts a program that runs until it is stopped, or until the lab closes. */
  start(command: readonly string[], options?: ProgramOptions): Program {
    const program = this.program(command, options);
    this.programs.push(program);
    return program;
  }

  /** Runs a program to its end, and gives its standard output. It throws if the program fails. */
  run(command: readonly string[], options?: ProgramOptions): Promise<string> {
    return this.program(command, options).succeeded();
  }

  /** Runs iproute2 commands, given without the leading "ip". */
  ip(...commands: string[]): Promise<string> {
    return new Program(["ip", "-n", this.namespace, "-batch", "-"], { input: commands.join("\n") }).succeeded();
  }

  nft(ruleset: string): Promise<string> {
    return this.run(["nft", "-f", "-"], { input: `${ruleset}\n` });
  }

  async sysctl(settings: Record<string, string | number>): Promise<void> {
    await this.run(["sysctl", "-qw", ...Object.entries(settings).map(([key, value]) => `${key}=${value}`)]);
  }

  /** A UDP socket bound on this host. */
  udp(address: string, port = 0): Promise<UdpSocket> {
    return (this.sockets ??= new Sockets(this.namespace)).udp(address, port);
  }

  /** A TCP connection from this host. */
  tcp(address: string, port: number): Promise<TcpSocket> {
    return (this.sockets ??= new Sockets(this.namespace)).tcp(address, port);
  }

  async http<Body = unknown>(url: string, { method, headers, body }: HttpOptions = {}): Promise<HttpReply<Body>> {
    const { hostname, port } = new URL(url);
    const socket = await this.tcp(hostname.replace(/^\[|\]$/g, ""), Number(port));
    const sent = request(url, {
      method,
      headers: { ...(body !== undefined && { "content-type": "application/json" }), ...headers },
      createConnection: () => socket,
      signal: AbortSignal.timeout(15_000),
    }).end(JSON.stringify(body));
    const [reply] = (await once(sent, "response")) as [IncomingMessage];
    const content = await text(reply);
    socket.destroy();
    const isJson = content !== "" && reply.headers["content-type"]?.includes("json");
    return { status: reply.statusCode!, headers: reply.headers, text: content, body: isJson && JSON.parse(content) };
  }

  /** What the kernel has counted out of an Ethernet device, in IP bytes. */
  async sentOn(device: string): Promise<{ packets: number; bytes: number }> {
    const [{ stats64 }] = JSON.parse(await this.run(["ip", "-json", "-stats", "link", "show", device]));
    return { packets: stats64.tx.packets, bytes: stats64.tx.bytes - ETHERNET_HEADER_BYTES * stats64.tx.packets };
  }

  /** Devices, addresses, rules and routes as text, to compare before and after. */
  async networkState(): Promise<string> {
    const listings = ["-brief address", "-4 rule", "-6 rule", "-4 route show table all", "-6 route show table all"];
    return (await Promise.all(listings.map((words) => this.run(["ip", ...words.split(" ")])))).join("\n");
  }

  closeSockets(): void {
    this.sockets?.close();
  }

  private program(command: readonly string[], options?: ProgramOptions): Program {
    return new Program(["ip", "netns", "exec", this.namespace, ...command], { cwd: this.folder, ...options });
  }
}
