import { read, readSync, write, writeSync } from "node:fs";
import { constants } from "node:os";
import { promisify } from "node:util";
import type { Native } from "../addon/native.js";
import { checked } from "../host-error.js";
import * as Wire from "./messages.js";

const SOL_NETLINK = 270;
/** Since Linux 4.20. It makes the kernel list only the table that was asked for. */
const NETLINK_GET_STRICT_CHK = 12;
/** The kernel fills no more than this, so a piece of a list is parsed in about a millisecond. */
const DATAGRAM_BYTES = 32 * 1024;
/** A table that does not exist, and an IP version that this kernel lacks. */
const NOTHING_TO_LIST = [constants.errno.ENOENT, constants.errno.EAFNOSUPPORT, constants.errno.EOPNOTSUPP];

const [readApart, writeApart] = [promisify(read), promisify(write)];

/** Asks the kernel about its network, one question at a time. It needs no privilege. */
export class NetlinkSocket {
  private readonly fd: number;
  private readonly inbox = Buffer.allocUnsafeSlow(DATAGRAM_BYTES);

  constructor(private readonly native: Native) {
    this.fd = checked(native.openNetlink(0), "open a netlink socket");
    native.setOption(this.fd, SOL_NETLINK, NETLINK_GET_STRICT_CHK, 1);
  }

  /** A list may wait for the lock that all network changes take, so its system calls run on the thread pool. */
  async list<Item>(request: Wire.Request, parse: (body: Buffer) => Item | undefined): Promise<Item[]> {
    const items: Item[] = [];
    await writeApart(this.fd, Wire.encodeRequest(request, Wire.NLM_F_REQUEST | Wire.NLM_F_DUMP));
    for (;;) {
      const { bytesRead } = await readApart(this.fd, this.inbox, 0, DATAGRAM_BYTES, null);
      for (const { type, body } of Wire.messagesIn(this.inbox.subarray(0, bytesRead))) {
        if (type === Wire.NLMSG_DONE || type === Wire.NLMSG_ERROR) {
          const result = body.readInt32LE(0);
          if (!NOTHING_TO_LIST.includes(-result)) checked(result, "read the host's routes");
          return items;
        }
        const item = parse(body);
        if (item !== undefined) items.push(item);
      }
    }
  }

  /** For a question that takes no lock. Undefined if the answer is an error. The bytes are reused. */
  ask(request: Wire.Request): Buffer | undefined {
    writeSync(this.fd, Wire.encodeRequest(request, Wire.NLM_F_REQUEST));
    const [answer] = Wire.messagesIn(this.inbox.subarray(0, readSync(this.fd, this.inbox)));
    return answer?.type === Wire.NLMSG_ERROR ? undefined : answer?.body;
  }

  close(): void {
    this.native.close(this.fd);
  }
}
