import type { IdSource } from "../l2tp/types.js";
import type { RandomBytes } from "../packet/random.js";

/** The connection and session IDs of one host, each with its owner. They are random, so that none can be guessed. */
export class IdRegistry<Owner> {
  private readonly owners = new Map<number, Owner>();

  constructor(private readonly random: RandomBytes) {}

  ownerOf(id: number): Owner | undefined {
    return this.owners.get(id);
  }

  sourceFor(owner: Owner): IdSource {
    return {
      take: () => {
        let id = 0;
        while (id === 0 || this.owners.has(id)) id = this.random(4).readUInt32BE(0) >>> 1;
        this.owners.set(id, owner);
        return id;
      },
      claim: (id) => {
        if (this.owners.has(id)) return false;
        this.owners.set(id, owner);
        return true;
      },
      release: (id) => {
        if (this.owners.get(id) === owner) this.owners.delete(id);
      },
    };
  }

  releaseAll(owner: Owner): void {
    for (const [id, holder] of this.owners) if (holder === owner) this.owners.delete(id);
  }
}
