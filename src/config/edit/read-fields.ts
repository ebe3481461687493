import type { Fields, Subject } from "./edit.ts";

export function readFields(_path: string, _subject: Subject): Fields {
  throw new Error("not written yet");
}
