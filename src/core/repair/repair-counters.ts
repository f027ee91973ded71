/** What repair has done over all of a tunnel's connections. They only ever rise. */
export class RepairCounters {
  /** Sent, with the IP length that they had on the WAN. */
  repairFrames = 0;
  repairBytes = 0;
  /** The IP length of the frames with voice, which come before repair where the rate is limited. */
  voiceBytes = 0;
  repairFramesReceived = 0;
  /** Rebuilt here, in time. */
  repairedFrames = 0;
}
