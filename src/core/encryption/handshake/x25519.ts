import { createPrivateKey, createPublicKey, diffieHellman, type KeyObject } from "node:crypto";
import type { RandomBytes } from "../../packet/random.js";

export const DH_BYTES = 32;
// Node.js takes no bare X25519 key. These wrap one as RFC 8410 does.
const PRIVATE_PREFIX = Buffer.from("302e020100300506032b656e04220420", "hex");
const PUBLIC_PREFIX = Buffer.from("302a300506032b656e032100", "hex");

/** An X25519 key pair (RFC 7748) for one handshake. */
export class Ephemeral {
  readonly publicKey: Buffer;
  private readonly privateKey: KeyObject;

  constructor(random: RandomBytes) {
    const scalar = random(DH_BYTES);
    const der = Buffer.concat([PRIVATE_PREFIX, scalar]);
    this.privateKey = createPrivateKey({ key: der, format: "der", type: "pkcs8" });
    scalar.fill(0);
    der.fill(0);
    this.publicKey = Buffer.from(createPublicKey(this.privateKey).export({ format: "jwk" }).x!, "base64url");
  }

  /** Null for a point of small order, which would give a secret that anyone knows. */
  agree(theirs: Buffer): Buffer | null {
    try {
      const publicKey = createPublicKey({ key: Buffer.concat([PUBLIC_PREFIX, theirs]), format: "der", type: "spki" });
      return diffieHellman({ privateKey: this.privateKey, publicKey });
    } catch {
      return null;
    }
  }
}
