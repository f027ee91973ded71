import type { Socket } from "node:dgram";
import { closeSocket, openSocket } from "../../concentrator/relay/sockets.js";
import { SeededRandom } from "../../offline/sim/seeded-random.js";
import { CliError } from "../common/cli-error.js";
import { LOOPBACK } from "./free-ports.js";
import type { CallPorts } from "./layout.js";
import { type DemoCodec, type Sound, soundsOf } from "./sounds.js";
import { Tally, Voice } from "./voice.js";

const TICK_MS = 2;

/** The phones at one site and the gateway at the other, on real sockets. */
export class Calls {
  readonly tally = new Tally();
  /** Datagrams of the user's own that have crossed the trunk. */
  guestPackets = 0;
  private readonly sockets: Socket[] = [];
  private readonly voices: Voice[] = [];
  private readonly random = new SeededRandom(4170);
  private readonly sounds: Sound[];
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly count: number,
    readonly codec: DemoCodec,
    private readonly ports: CallPorts,
  ) {
    this.sounds = soundsOf(codec, this.random);
  }

  get guestPort(): number {
    return this.ports.relay + 2 * this.count;
  }

  async open(): Promise<void> {
    for (let call = 0; call < this.count; call++) {
      const gateway = await this.bind(this.ports.gateway + 2 * call);
      this.connect(await this.bind(0), this.ports.relay + 2 * call, gateway, this.sounds[call % this.sounds.length]!);
    }
    for (const rtpOrRtcp of [0, 1]) this.echo(await this.bind(this.ports.gateway + 2 * this.count + rtpOrRtcp));
  }

  start(): void {
    this.timer = setInterval(() => {
      for (const voice of this.voices) voice.speak(performance.now());
    }, TICK_MS);
  }

  hangUp(): void {
    clearInterval(this.timer);
  }

  /** The packets that have not arrived, leaving out those sent in the last `graceMs`. */
  missing(graceMs: number): number {
    const since = performance.now() - graceMs;
    const underWay = this.voices.reduce((sum, voice) => sum + voice.awaitedSince(since), 0);
    return this.tally.sent - this.tally.delivered - underWay;
  }

  async close(): Promise<void> {
    this.hangUp();
    await Promise.all(this.sockets.splice(0).map(closeSocket));
  }

  /** The gateway answers to wherever the call came from, as with symmetric RTP (RFC 4961). */
  private connect(phone: Socket, relayPort: number, gateway: Socket, sound: Sound): void {
    this.addVoice(phone, relayPort, gateway, sound);
    gateway.once("message", (_packet, sender) => this.addVoice(gateway, sender.port, phone, sound));
  }

  private addVoice(from: Socket, port: number, to: Socket, sound: Sound): void {
    const voice = new Voice(
      this.random,
      sound,
      this.tally,
      (packet) => from.send(packet, port, LOOPBACK),
      performance.now(),
    );
    to.on("message", (packet) => voice.heard(packet, performance.now()));
    this.voices.push(voice);
  }

  private echo(gateway: Socket): void {
    gateway.on("message", (packet, sender) => {
      this.guestPackets++;
      gateway.send(packet, sender.port, sender.address);
    });
  }

  private async bind(port: number): Promise<Socket> {
    const socket = await openSocket({ address: LOOPBACK, port }, () => false).catch((error: Error) => {
      const { code } = error.cause as NodeJS.ErrnoException;
      const cause = code === "EADDRINUSE" ? `port ${port} is in use. Try again` : `${code}. Try fewer --calls`;
      throw new CliError(`the demo cannot open a socket for its calls: ${cause}`, 1);
    });
    // A packet that a socket fails on shows up as lost.
    this.sockets.push(socket.on("error", () => {}));
    return socket;
  }
}
