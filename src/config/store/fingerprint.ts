import { statSync } from "node:fs";
import { errorCode } from "../../text/errors.ts";

/** Returns a string that changes whenever the file is written to, replaced or removed. */
export function fingerprint(path: string): string {
  try {
    const { dev, ino, size, mtimeNs, ctimeNs } = statSync(path, { bigint: true });
    return [dev, ino, size, mtimeNs, ctimeNs].join(" ");
  } catch (error) {
    return String(errorCode(error));
  }
}
