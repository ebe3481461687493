import { readFileSync, statSync } from "node:fs";
import { errorCode } from "../../text/errors.ts";

export const RECHECK_MS = 1000;

/** A file such as /etc/hosts, read again when it has changed. A missing file reads as empty. */
export class SystemFile<T> {
  private readonly path: string;
  private readonly parse: (text: string) => T;
  private content: T;
  private version = "";
  private nextCheck = 0;

  constructor(path: string, parse: (text: string) => T) {
    this.path = path;
    this.parse = parse;
    this.content = parse("");
  }

  /** The same object for as long as the file stays the same. */
  read(): T {
    const now = performance.now();
    if (now < this.nextCheck) return this.content;
    this.nextCheck = now + RECHECK_MS;
    try {
      const { ino, size, ctimeMs } = statSync(this.path);
      const version = `${ino} ${size} ${ctimeMs}`;
      if (version !== this.version) this.accept(version, readFileSync(this.path, "utf8"));
    } catch (error) {
      // Any other failure, such as a lack of descriptors, leaves the last content standing.
      if (errorCode(error) === "ENOENT" && this.version !== "") this.accept("", "");
    }
    return this.content;
  }

  /** Has the next `read` look at the file, however recently it last did. */
  recheck(): void {
    this.nextCheck = 0;
  }

  private accept(version: string, text: string): void {
    this.version = version;
    this.content = this.parse(text);
  }
}

/** The words of each line. A BOM and a carriage return count as space. */
export function wordsByLine(text: string): string[][] {
  return text.split("\n").map((line) => line.match(/\S+/g) ?? []);
}
