/** What this end's repair is doing. Where sessions differ, the first that any of them has stands for the tunnel. */
export const REPAIR_STATES = {
  congested: "Repair is held back, because the link is full and more bytes would make it worse.",
  limited: "Less repair is sent than the loss calls for, to stay within plain RTP's bytes or the link's rate.",
  repairing: "Repair frames are being sent.",
  idle: "No repair is needed.",
  unavailable: "The peer or the session cannot take repair frames, or the tunnel is down.",
  off: "The repair setting is off.",
} as const;

export type RepairState = keyof typeof REPAIR_STATES;

/** The share of one direction's frames that has lately been lost, from 0 to 1. Null while unmeasured. */
export interface RepairLoss {
  lossBefore: number | null;
  lossAfter: number | null;
}

export interface RepairStatus {
  state: RepairState;
  sent: RepairLoss;
  received: RepairLoss;
  /** What this end has sent. The bytes are part of its `trunkBytes`. */
  repairFrames: number;
  repairBytes: number;
  repairFramesReceived: number;
  /** Lost frames that this end has rebuilt in time. */
  repairedFrames: number;
}

export const NO_REPAIR: RepairStatus = {
  state: "unavailable",
  sent: { lossBefore: null, lossAfter: null },
  received: { lossBefore: null, lossAfter: null },
  repairFrames: 0,
  repairBytes: 0,
  repairFramesReceived: 0,
  repairedFrames: 0,
};
