import { readSync } from "node:fs";
import type { Native } from "../addon/native.js";
import { checked } from "../host-error.js";

/** RTNLGRP_*, from linux/rtnetlink.h. */
const GROUPS = {
  link: 1,
  ipv4Address: 5,
  ipv4Route: 7,
  ipv4Rule: 8,
  ipv6Address: 9,
  ipv6Route: 11,
  ipv6Rule: 19,
  ipv4Settings: 24,
  ipv6Settings: 25,
};
const GROUP_BITS = Object.values(GROUPS).reduce((bits, group) => bits | (1 << (group - 1)), 0);
/** More than the socket holds, so that only a flood can reach it. */
const MOST_DISCARDED = 2000;

/**
 * Tells that the host's network may have changed. What a notice says is not read: the kernel drops notices when they
 * come fast, and sends none for the IPv4 routes that go with a device.
 */
export class Notices {
  private readonly fd: number;
  private readonly scrap = Buffer.alloc(1);

  /** `changed` is called once, and then not until `listenAgain`. */
  constructor(
    private readonly native: Native,
    changed: () => void,
  ) {
    this.fd = checked(native.openNetlink(GROUP_BITS), "listen to the kernel's notices");
    native.watch(this.fd, () => {
      native.setWatching(this.fd, 0);
      changed();
    });
  }

  /** Call it just before looking at the host. */
  listenAgain(): void {
    for (let count = 0; count < MOST_DISCARDED; count++) {
      try {
        readSync(this.fd, this.scrap);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ENOBUFS") break;
      }
    }
    this.native.setWatching(this.fd, 1);
  }

  close(): void {
    this.native.close(this.fd);
  }
}
