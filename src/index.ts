// The library's face. Whatever is exported here is promised to keep working, so it is little.
export { createTrunk } from "./library.js";
export type { OutgoingFrame, TrunkEndpoint, TrunkEndpointOptions, TrunkHandlers } from "./library.js";
export type { PeerAddress } from "./core/l2tp/types.js";
export type { DropReason } from "./core/packet/drops.js";
export type { SendResult, TrunkEvent } from "./core/trunk/io.js";
export type { PathAddress } from "./core/trunk/paths/path-address.js";
export type { PathStatus } from "./core/trunk/paths/path-status.js";
export type { FlowStatus, TrunkState, TrunkStatus } from "./core/trunk/status.js";
