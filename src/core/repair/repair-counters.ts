/** What repair has done over all of a tunnel's connections. */
export class RepairCounters {
  repairBytes = 0;
}
