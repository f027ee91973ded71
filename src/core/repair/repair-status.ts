export interface RepairStatus {
  repairBytes: number;
}

export const NO_REPAIR: RepairStatus = { repairBytes: 0 };
