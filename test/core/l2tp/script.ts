import type { L2tpSettings } from "../../../src/core/l2tp/types.js";
import { callAvps, type Overrides, sessionIds, type TypeName, VendorControl } from "../../interop/vendor/control.js";
import { Network } from "./harness.js";

export const VENDOR_ADDRESS = { host: "198.51.100.7", port: 1701 };

/** One of our ends, and another vendor's that says just what the test tells it to. */
export class Script {
  readonly network = new Network();
  readonly vendor = new VendorControl();
  readonly end;
  from = VENDOR_ADDRESS;
  /** What the tunnel made of the last message: whether it was a sign of life. */
  alive = false;

  constructor(settings: Partial<L2tpSettings> = {}) {
    this.end = this.network.add(settings);
    this.end.wanted = [];
    if (settings.digest === "none") this.vendor.secrets = [];
  }

  /** The vendor has dialled, and the events so far are forgotten. */
  static connected(settings: Partial<L2tpSettings> = {}, greeting: Record<number, Buffer | null> = {}) {
    const script = new Script(settings);
    script.say("SCCRQ", script.vendor.greeting(greeting));
    script.say("SCCCN");
    if (script.end.events.splice(0).join() !== "connected as responder") throw new Error("no connection");
    return script;
  }

  /** We have dialled, and the vendor has read our SCCRQ. */
  static dialling(settings: Partial<L2tpSettings> = {}) {
    const script = new Script(settings);
    script.end.dial({ address: VENDOR_ADDRESS });
    return { script, request: script.answers()[0] };
  }

  /** The vendor opens a session. Gives our Session ID, in hex. */
  call(changes: Record<number, Buffer | null> = {}) {
    const id = this.say("ICRQ", callAvps(changes))[0].avps[63];
    this.say("ICCN", sessionIds(id));
    return id;
  }

  say(type: TypeName | number, avps: Buffer[] = [], overrides: Overrides = {}) {
    return this.deliver(this.vendor.write(type, avps, overrides));
  }

  deliver(datagram: Buffer) {
    this.alive = this.end.receive(datagram, this.from);
    return this.answers();
  }

  wait(ms: number) {
    this.network.run(ms);
    return this.answers();
  }

  answers() {
    return this.network.sent.splice(0).map(({ bytes, to, at }) => ({ ...this.vendor.read(bytes), to, at }));
  }
}

export const names = (messages: { name?: string }[]) => messages.map(({ name }) => name);

/** The result and error codes of a StopCCN or CDN, as in "CDN 2/8". */
export function verdicts(messages: { name?: string; avps: Record<number, string> }[]) {
  return messages.map(({ name, avps }) =>
    avps[1] ? `${name} ${parseInt(avps[1].slice(0, 4), 16)}/${parseInt(avps[1].slice(4, 8) || "0", 16)}` : name,
  );
}
