import { VENDOR_NAME } from "../../l2tp/messages/message.js";
import type { PeerIdentity } from "../../l2tp/types.js";
import { parseAddress } from "../../packet/address.js";
import type { AuthenticationSettings } from "../../ppp/authentication/option.js";
import { PID_COMPRESSED_RTP_8 } from "../../ppp/protocols.js";
import type { PppSettings } from "../../ppp/types.js";
import type { TrunkSettings } from "../settings.js";

export function pppSettingsOf(settings: TrunkSettings, peer: PeerIdentity): PppSettings {
  const { scheme } = settings.compression;
  const { address, peerAddress } = settings.ppp;
  return {
    compression: scheme === "crtp" || scheme === "none" ? scheme : "ecrtp",
    defaultPid: PID_COMPRESSED_RTP_8,
    reportsUnasked: peer.vendorName === VENDOR_NAME,
    authentication: authenticationOf(settings),
    addresses: { own: octetsOf(address === "negotiated" ? "0.0.0.0" : address), peer: octetsOf(peerAddress) },
  };
}

function authenticationOf({ hostName, ppp }: TrunkSettings): AuthenticationSettings {
  const { user, password, refusePap, authenticatePeer: method, peerUser, peerPassword } = ppp;
  return {
    name: user ?? hostName,
    own: user === undefined || password === undefined ? null : { user, password, refusePap },
    peer: method === "none" ? null : { method, user: peerUser, password: peerPassword! },
  };
}

function octetsOf(address: string | undefined): Buffer | null {
  const octets = parseAddress(address ?? "");
  return octets && Buffer.from(octets);
}
