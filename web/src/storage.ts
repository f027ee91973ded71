type Area = "localStorage" | "sessionStorage";

// A browser that is set to block site data throws on any use of its storage. The dashboard then just forgets.

export function recall(area: Area, key: string): string | null {
  try {
    return window[area].getItem(`tcrtp.${key}`);
  } catch {
    return null;
  }
}

/** Null removes the entry. */
export function keep(area: Area, key: string, value: string | null): void {
  try {
    if (value === null) window[area].removeItem(`tcrtp.${key}`);
    else window[area].setItem(`tcrtp.${key}`, value);
  } catch {
    return;
  }
}
