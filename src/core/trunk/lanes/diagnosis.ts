import type { DropCounters } from "../../packet/drops.js";
import type { TrunkSettings } from "../settings.js";
import type { Lane } from "./lane.js";

/**
 * Why one connection's sessions carry nothing, with the setting that cures it. A peer that frames its data otherwise
 * than we asked cannot be understood at all, so the only sign of it is what has been dropped.
 */
export class Diagnosis {
  private badCookies = 0;
  private unreadable = 0;
  /** What was found of a lane that is gone. */
  private kept: string | null = null;

  constructor(private readonly drops: DropCounters) {
    this.forget();
  }

  /** All was well until now. */
  forget(): void {
    this.badCookies = this.drops.bad_cookie;
    this.unreadable = unreadableIn(this.drops);
    this.kept = null;
  }

  keep(lane: Lane, settings: TrunkSettings): void {
    this.kept = this.of([lane], settings);
  }

  of(lanes: readonly Lane[], settings: TrunkSettings): string | null {
    for (const lane of lanes) {
      const cause = lane.link.heard ? lane.link.misfit : this.framingOf(lane, settings);
      if (cause !== null) return cause;
    }
    return this.kept;
  }

  private framingOf({ session, sealed }: Lane, { l2tp }: TrunkSettings): string | null {
    const wrongCookie = this.drops.bad_cookie > this.badCookies;
    const unreadable = unreadableIn(this.drops) > this.unreadable;
    if (l2tp.static !== undefined) {
      if (wrongCookie) return "the peer's frames do not carry our cookie. Check l2tp.static.localCookie";
      if (unreadable) return "the peer's frames cannot be read. Check l2tp.sequencing and l2tp.static.localCookie";
      return "nothing has come from the peer in the static session. Check l2tp.static and transport at both ends";
    }
    if (sealed) return null;
    if (wrongCookie) return "the peer sends frames without our cookie. Set l2tp.cookieBytes: 0";
    if (!unreadable || !session.inbound.sublayer) return null;
    return "the peer sends frames without the sublayer that numbers them. Set l2tp.sequencing: false";
  }
}

/** What becomes of a frame that is read from the wrong octet on. */
function unreadableIn(drops: DropCounters): number {
  return drops.malformed_frame + drops.unexpected_protocol + drops.out_of_window;
}
