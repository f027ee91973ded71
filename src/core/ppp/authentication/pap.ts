/*
 * The Password Authentication Protocol (RFC 1334 §2.2). After Code, Identifier and Length:
 *
 *   Authenticate-Request       | Peer-ID Length | Peer-ID ... | Passwd-Length | Password ...
 *   Authenticate-Ack and -Nak  | Msg-Length | Message ...
 */
import type { ControlPacket } from "../packet.js";
import { counted, isExpectedUser, readCounted, sameSecret } from "./fields.js";
import type { Credentials, Expectation, Role, RoleIo } from "./role.js";

const AUTHENTICATE_REQUEST = 1;
const AUTHENTICATE_ACK = 2;
const AUTHENTICATE_NAK = 3;
const NO_MESSAGE = Buffer.of(0);

export class PapPeer implements Role {
  readonly method = "pap";
  outcome: Role["outcome"] = "pending";
  /** Each request has a new Identifier, and a slow answer to any of them counts. */
  private requests = 0;

  constructor(
    private readonly credentials: Credentials,
    private readonly io: RoleIo,
  ) {}

  prompt(now: number): void {
    const { user, password } = this.credentials;
    const data = Buffer.concat([counted(Buffer.from(user)), counted(Buffer.from(password))]);
    this.io.send({ code: AUTHENTICATE_REQUEST, identifier: ++this.requests, data }, now);
  }

  receive({ code, identifier }: ControlPacket): boolean {
    if (code !== AUTHENTICATE_ACK && code !== AUTHENTICATE_NAK) return false;
    if (this.outcome === "pending" && identifier >= 1 && identifier <= this.requests)
      this.outcome = code === AUTHENTICATE_ACK ? "passed" : "failed";
    return true;
  }
}

export class PapAuthenticator implements Role {
  readonly method = "pap";
  outcome: Role["outcome"] = "pending";

  constructor(
    private readonly expected: Expectation,
    private readonly io: RoleIo,
  ) {}

  /** It is the peer that repeats. */
  prompt(): void {}

  receive({ code, identifier, data }: ControlPacket, now: number): boolean {
    const [name, rest] = readCounted(data) ?? [];
    const [password] = (rest && readCounted(rest)) ?? [];
    if (code !== AUTHENTICATE_REQUEST || !name || !password) return false;
    // Later requests get the first verdict, so that none can try another password.
    if (this.outcome === "pending") {
      const right = sameSecret(password, Buffer.from(this.expected.password)) && isExpectedUser(name, this.expected);
      this.outcome = right ? "passed" : "failed";
    }
    const verdict = this.outcome === "passed" ? AUTHENTICATE_ACK : AUTHENTICATE_NAK;
    this.io.send({ code: verdict, identifier, data: NO_MESSAGE }, now);
    return true;
  }
}
