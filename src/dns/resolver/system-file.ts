import { readFileSync, statSync } from "node:fs";
import { errorCode } from "../../text/errors.ts";

export const RECHECK_MS = 1000;

/** Caches a parsed file such as /etc/hosts, and rereads it when it changes. A missing file counts as empty. */
export class SystemFile<T> {
  private content: T;
  private version = "";
  private nextCheck = 0;

  constructor(
    private readonly path: string,
    private readonly parse: (text: string) => T,
  ) {
    this.content = parse("");
  }

  /** Returns the same object for as long as the file is unchanged. */
  read(): T {
    const now = performance.now();
    if (now < this.nextCheck) return this.content;
    this.nextCheck = now + RECHECK_MS;
    try {
      const { ino, size, ctimeMs } = statSync(this.path);
      const version = `${ino} ${size} ${ctimeMs}`;
      if (version !== this.version) this.update(version, readFileSync(this.path, "utf8"));
    } catch (error) {
      // After any other error, such as a lack of descriptors, the last content stays in use.
      if (errorCode(error) === "ENOENT" && this.version !== "") this.update("", "");
    }
    return this.content;
  }

  /** Makes the next `read` check the file. */
  recheck(): void {
    this.nextCheck = 0;
  }

  private update(version: string, text: string): void {
    this.version = version;
    this.content = this.parse(text);
  }
}
