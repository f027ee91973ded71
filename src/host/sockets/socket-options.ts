// From Linux's asm-generic/socket.h, linux/in.h and linux/in6.h.
import type { Family } from "../addon/native.js";

export const SOL_SOCKET = 1;
export const SO_REUSEADDR = 2;
export const SO_SNDBUF = 7;
export const SO_RCVBUF = 8;
export const SO_SNDBUFFORCE = 32;
export const SO_RCVBUFFORCE = 33;
export const SO_TIMESTAMPNS = 35;
export const SO_MARK = 36;
export const SO_MEMINFO = 55;
/** An index into what SO_MEMINFO gives. */
export const SK_MEMINFO_DROPS = 8;

export const IPPROTO_RAW = 255;
export const IPV6_V6ONLY = 26;

export const PMTUDISC_DONT = 0;
/** Sets DF, and ignores the kernel's idea of the path MTU: the trunk finds its own. */
export const PMTUDISC_PROBE = 3;

interface FamilyOptions {
  level: number;
  mtu: number;
  mtuDiscover: number;
  receiveErrors: number;
  receivePacketInfo: number;
  freeBind: number;
}

export const IP_OPTIONS: Record<Family, FamilyOptions> = {
  4: { level: 0, mtu: 14, mtuDiscover: 10, receiveErrors: 11, receivePacketInfo: 8, freeBind: 15 },
  6: { level: 41, mtu: 24, mtuDiscover: 23, receiveErrors: 25, receivePacketInfo: 49, freeBind: 78 },
};
