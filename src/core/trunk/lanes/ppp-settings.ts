import { VENDOR_NAME } from "../../l2tp/messages/message.js";
import type { PeerIdentity } from "../../l2tp/types.js";
import { PID_COMPRESSED_RTP_8 } from "../../ppp/protocols.js";
import type { PppSettings } from "../../ppp/types.js";
import type { TrunkSettings } from "../settings.js";

export function pppSettingsOf({ compression: { scheme } }: TrunkSettings, peer: PeerIdentity): PppSettings {
  return {
    compression: scheme === "crtp" || scheme === "none" ? scheme : "ecrtp",
    defaultPid: PID_COMPRESSED_RTP_8,
    reportsUnasked: peer.vendorName === VENDOR_NAME,
  };
}
