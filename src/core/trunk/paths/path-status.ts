export interface PathStatus {
  peer: string;
}
