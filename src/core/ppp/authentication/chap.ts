/*
 * The Challenge Handshake Authentication Protocol with MD5 (RFC 1994 §4). After Code, Identifier and Length:
 *
 *   Challenge and Response  | Value-Size | Value ... | Name ...
 *   Success and Failure     | Message ...
 */
import { createHash } from "node:crypto";
import { type ControlPacket, NO_DATA } from "../packet.js";
import { counted, isExpectedUser, readCounted, sameSecret } from "./fields.js";
import type { Credentials, Expectation, Role, RoleIo } from "./role.js";

const CHALLENGE = 1;
const RESPONSE = 2;
const SUCCESS = 3;
const FAILURE = 4;
const CHALLENGE_BYTES = 16;

function responseTo(identifier: number, secret: string, challenge: Buffer): Buffer {
  return createHash("md5").update(Buffer.of(identifier)).update(secret).update(challenge).digest();
}

/** It answers for as long as the link is open, since a Challenge may come at any time (§4.1). */
export class ChapPeer implements Role {
  readonly method = "chap";
  outcome: Role["outcome"] = "pending";
  private response: ControlPacket | null = null;
  private readonly answered = new Set<number>();

  /** Where both directions have one secret, answering a Challenge that `isOurs` would do the peer's work for it. */
  constructor(
    private readonly credentials: Credentials,
    private readonly io: RoleIo,
    private readonly isOurs: (challenge: Buffer) => boolean,
  ) {}

  /** The Success may have been lost. */
  prompt(now: number): void {
    if (this.response !== null) this.io.send(this.response, now);
  }

  receive({ code, identifier, data }: ControlPacket, now: number): boolean {
    if (code === SUCCESS || code === FAILURE) {
      if (this.answered.has(identifier) && this.outcome !== "failed")
        this.outcome = code === SUCCESS ? "passed" : "failed";
      return true;
    }
    const [challenge] = readCounted(data) ?? [];
    if (code !== CHALLENGE || !challenge?.length || this.isOurs(challenge)) return false;
    const { user, password } = this.credentials;
    const value = counted(responseTo(identifier, password, challenge));
    this.response = { code: RESPONSE, identifier, data: Buffer.concat([value, Buffer.from(user)]) };
    this.answered.add(identifier);
    this.io.send(this.response, now);
    return true;
  }
}

export class ChapAuthenticator implements Role {
  readonly method = "chap";
  outcome: Role["outcome"] = "pending";
  /** Each has a new Identifier, from 1 up, and a new value. A slow answer to any of them counts. */
  private readonly challenges: Buffer[] = [];

  constructor(
    private readonly name: string,
    private readonly expected: Expectation,
    private readonly io: RoleIo,
  ) {}

  hasSent(challenge: Buffer): boolean {
    return this.challenges.some((each) => each.equals(challenge));
  }

  prompt(now: number): void {
    const challenge = this.io.random(CHALLENGE_BYTES);
    const data = Buffer.concat([counted(challenge), Buffer.from(this.name)]);
    this.io.send({ code: CHALLENGE, identifier: this.challenges.push(challenge), data }, now);
  }

  receive({ code, identifier, data }: ControlPacket, now: number): boolean {
    const [value, name] = readCounted(data) ?? [];
    if (code !== RESPONSE || !value || !name) return false;
    const challenge = this.challenges[identifier - 1];
    if (challenge === undefined) return true;
    // Later Responses get the first verdict, so that none can try another secret (§4.1).
    if (this.outcome === "pending") {
      const right = sameSecret(value, responseTo(identifier, this.expected.password, challenge));
      this.outcome = right && isExpectedUser(name, this.expected) ? "passed" : "failed";
    }
    this.io.send({ code: this.outcome === "passed" ? SUCCESS : FAILURE, identifier, data: NO_DATA }, now);
    return true;
  }
}
