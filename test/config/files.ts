import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Edit } from "../../src/config/edit/edit.ts";
import { editSnapshot } from "../../src/config/edit/edit-snapshot.ts";
import { takeSnapshot } from "../../src/config/edit/snapshot.ts";
import { makeTempDir } from "../support/scenario.ts";

export const PATH = "/etc/edge/config.yaml";

export const route = (name: string) => ({ kind: "route", name }) as const;
export const listener = (name: string) => ({ kind: "listener", name }) as const;
export const addHost = (host: string): Edit => ({ op: "add_route", fields: { host, to: "127.0.0.1:9" } });

/** Makes an edit in memory. */
export function edited(content: string | Uint8Array, edit: Edit) {
  const { bytes, outcome, file } = editSnapshot(PATH, takeSnapshot(PATH, Buffer.from(content)), edit);
  return { ...outcome, bytes: Buffer.from(bytes), text: file.text, config: file.config };
}

/** The path of a new file in a folder of its own. */
export function makeFile(content: string | Uint8Array): string {
  const path = join(makeTempDir(), "edge.yaml");
  writeFileSync(path, content);
  return path;
}
