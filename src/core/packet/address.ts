const DECIMAL_OCTET = /^(0|[1-9]\d{0,2})$/;
const HEX_GROUP = /^[0-9a-f]{1,4}$/i;

/** The 4 or 16 bytes of an address, or null if the text is not one. */
export function parseAddress(text: string): Uint8Array | null {
  const bytes = text.includes(":") ? parseIpv6(text) : parseIpv4(text);
  return bytes && Uint8Array.from(bytes);
}

function parseIpv4(text: string): number[] | null {
  const parts = text.split(".");
  const valid = parts.length === 4 && parts.every((part) => DECIMAL_OCTET.test(part) && Number(part) < 256);
  return valid ? parts.map(Number) : null;
}

function parseIpv6(text: string): number[] | null {
  const sides = text.split("::");
  if (sides.length > 2) return null;
  const [head, tail] = sides.map((side, index) => parseGroups(side, index === sides.length - 1));
  if (!head || tail === null) return null;
  if (tail === undefined) return head.length === 16 ? head : null;
  const zeros = 16 - head.length - tail.length;
  return zeros > 0 ? [...head, ...new Array<number>(zeros).fill(0), ...tail] : null;
}

function parseGroups(text: string, mayEndInIpv4: boolean): number[] | null {
  const groups = text === "" ? [] : text.split(":");
  const ipv4 = mayEndInIpv4 && groups.at(-1)?.includes(".") ? parseIpv4(groups.pop()!) : [];
  if (!ipv4 || !groups.every((group) => HEX_GROUP.test(group))) return null;
  return [...groups.map((group) => parseInt(group, 16)).flatMap((word) => [word >> 8, word & 0xff]), ...ipv4];
}

/** Dotted decimal, or IPv6 with its first longest run of zeros left out. */
export function formatAddress(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join(".");
  const groups = Array.from({ length: 8 }, (_, index) =>
    ((bytes[2 * index]! << 8) | bytes[2 * index + 1]!).toString(16),
  );
  let longest = 1;
  let longestEnd = 0;
  for (let index = 0, run = 0; index < 8; index++) {
    run = groups[index] === "0" ? run + 1 : 0;
    if (run > longest) [longest, longestEnd] = [run, index + 1];
  }
  if (longest === 1) return groups.join(":");
  return `${groups.slice(0, longestEnd - longest).join(":")}::${groups.slice(longestEnd).join(":")}`;
}
