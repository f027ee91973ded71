import type { KeyExchange } from "../../l2tp/key-exchange.js";
import type { Avp } from "../../l2tp/messages/avp.js";
import type { ControlMessage } from "../../l2tp/messages/message.js";
import { Result, StopCode } from "../../l2tp/messages/result.js";
import type { EncryptionSetting } from "../../l2tp/types.js";
import type { RandomBytes } from "../../packet/random.js";
import { derive } from "../kdf.js";
import { ConnectionKeys } from "./connection-keys.js";
import { encryptionAvp, encryptionBodyOf, prologueOf } from "./encryption-avp.js";
import { NOISE_MESSAGE_BYTES, NoiseInitiator, noiseRespond } from "./noise.js";

const MAX_SECRETS = 2;
const IS_OFF = "has encryption: off";
const CANNOT = "cannot encrypt, as it is an older tcrtp or another product";
const FAILED = new Result(StopCode.notAuthorized, "the encryption handshake failed: check the secret at both ends");

/**
 * Decides whether one control connection is encrypted, and runs Noise in its SCCRP and SCCCN if so. The end that
 * answers is Noise's initiator: it is the first to know that either end requires encryption.
 */
export class NoiseExchange implements KeyExchange {
  keys: ConnectionKeys | null = null;
  private ownRequest: readonly Avp[] = [];
  /** One for each secret, between our SCCRP and its SCCCN. */
  private offers: NoiseInitiator[] = [];

  constructor(
    private readonly setting: EncryptionSetting,
    private readonly secrets: () => readonly string[],
    private readonly random: RandomBytes,
  ) {}

  request(greeting: Avp[]): Avp[] {
    const avps = this.setting === "required" ? [...greeting, encryptionAvp()] : greeting;
    this.ownRequest = avps;
    return avps;
  }

  reply(request: ControlMessage, greeting: Avp[]): Avp[] | Result {
    if (this.setting !== "required" && encryptionBodyOf(request) === undefined) return greeting;
    if (this.setting === "off") return mismatch("calling", IS_OFF);
    const prologue = prologueOf(request.avps, greeting);
    this.offers = this.presharedKeys().map((psk) => new NoiseInitiator(prologue, psk, this.random));
    return [...greeting, encryptionAvp(...this.offers.map(({ message }) => message))];
  }

  confirm(reply: ControlMessage): Avp[] | Result {
    const body = encryptionBodyOf(reply);
    if (body === undefined) return this.setting === "required" ? mismatch("calling", CANNOT) : [];
    if (this.setting === "off") return mismatch("answering", IS_OFF);
    const count = body.length / NOISE_MESSAGE_BYTES;
    if (!Number.isInteger(count) || count > MAX_SECRETS) return FAILED;
    const prologue = prologueOf(this.ownRequest, reply.avps);
    for (const psk of this.presharedKeys()) {
      for (let index = 0; index < count; index++) {
        const offer = body.subarray(index * NOISE_MESSAGE_BYTES, (index + 1) * NOISE_MESSAGE_BYTES);
        const answer = noiseRespond(prologue, psk, offer, this.random);
        if (answer === null) continue;
        this.keys = new ConnectionKeys(answer.split);
        return [encryptionAvp(Buffer.of(index), answer.message)];
      }
    }
    return FAILED;
  }

  conclude(confirmation: ControlMessage): Result | null {
    const offers = this.offers.splice(0);
    const body = encryptionBodyOf(confirmation);
    if (offers.length === 0) return body === undefined ? null : FAILED;
    if (body === undefined) return this.setting === "required" ? mismatch("answering", CANNOT) : FAILED;
    const outcome = body.length === 1 + NOISE_MESSAGE_BYTES ? offers[body[0]!]?.finish(body.subarray(1)) : null;
    if (!outcome) return FAILED;
    this.keys = new ConnectionKeys(outcome.split);
    return null;
  }

  /** A slow hash would gain nothing, since the L2TP digest lets the same secret be tried quickly. */
  private presharedKeys(): Buffer[] {
    return [...new Set(this.secrets())].slice(0, MAX_SECRETS).map((secret) => derive(Buffer.from(secret), "psk"));
  }
}

/** Both ends show this text, so it names them by their parts. */
function mismatch(requirer: "calling" | "answering", obstacle: string): Result {
  const other = requirer === "calling" ? "answering" : "calling";
  const text = `the ${requirer} end has encryption: required, and the ${other} end ${obstacle}`;
  return new Result(StopCode.notAuthorized, text);
}
