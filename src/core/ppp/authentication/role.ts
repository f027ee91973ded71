import type { ControlPacket } from "../packet.js";

export type Method = "pap" | "chap";

/** The peer proves who it is, and the authenticator judges (RFC 1334 §1.2). Each end may be both. */
export interface Role {
  readonly method: Method;
  readonly outcome: "pending" | "passed" | "failed";
  /** Called at the start, and at each timeout while the outcome is pending. */
  prompt(now: number): void;
  /** False if the packet is malformed, or for the other role. */
  receive(packet: ControlPacket, now: number): boolean;
}

export interface RoleIo {
  random(length: number): Buffer;
  send(packet: ControlPacket, now: number): void;
}

export interface Credentials {
  readonly user: string;
  readonly password: string;
}

/** What the peer must prove. Without `user`, any name will do. */
export interface Expectation {
  readonly user?: string | undefined;
  readonly password: string;
}
