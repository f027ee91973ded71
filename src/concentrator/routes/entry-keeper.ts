import type { RoutingEntry } from "../../host/routing/entries.js";
import { type Routing, wasThereAlready } from "../../host/routing/installer.js";
import type { HostSurvey } from "../../host/routing/survey.js";
import type { HostFault } from "./host-fault.js";
import type { Repairs } from "./repairs.js";

const describe = ({ family, object, words }: RoutingEntry): string => `the IPv${family} ${object} "${words}"`;

/** Puts back the rules and routes that have gone, and deletes those of ours that nobody wants. */
export class EntryKeeper {
  /** Why each entry that is still missing is, by key. */
  private missing = new Map<string, string>();

  constructor(
    private readonly routing: Routing,
    private readonly repairs: Repairs,
  ) {}

  get isInOrder(): boolean {
    return this.missing.size === 0;
  }

  faultOf(owner: object): HostFault | undefined {
    const entry = this.routing.entriesOf(owner).find(({ key }) => this.missing.has(key));
    return entry && { cause: "routing", reason: `${describe(entry)} ${this.missing.get(entry.key)}` };
  }

  /** Gives whether it changed anything. */
  async mend({ ours }: HostSurvey): Promise<boolean> {
    const { routing, repairs } = this;
    const isDue = ({ key }: RoutingEntry): boolean => repairs.mayRepair(key, performance.now());
    const gone = routing.missingFrom(ours);
    const [added, deleted] = [gone.filter(isDue), routing.surplusIn(ours).filter(isDue)];
    const failures = await routing.change(added, deleted);

    this.missing = new Map(gone.map(({ key }) => [key, "is missing, and something keeps removing it"]));
    for (const { key } of added) {
      const failure = failures.get(key);
      if (failure === undefined || wasThereAlready(failure)) this.missing.delete(key);
      else this.missing.set(key, `could not be added (${failure.message})`);
    }
    const note = (entries: RoutingEntry[], deed: string): number => {
      const done = entries.filter(({ key }) => !failures.has(key));
      for (const entry of done) repairs.note(entry.object, entry.key, `${describe(entry)} ${deed}`, performance.now());
      return done.length;
    };
    return note(added, "was put back") + note(deleted, "was deleted") > 0;
  }
}
