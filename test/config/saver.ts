// A program that adds COUNT routes to FILE, and prints the host of each once it is saved.
import { writeSync } from "node:fs";
import { editFile } from "../../src/config/store/save/edit-file.ts";
import { irreversibleStep } from "../../src/config/transaction.ts";

const announce = irreversibleStep(() => void writeSync(2, "saving\n"));
const [path, label, count] = process.argv.slice(2);
for (let number = 0; number < Number(count); number++) {
  const host = `${label}-${number}.test`;
  await editFile(path, { op: "add_route", fields: { host, to: "127.0.0.1:9" } }, { before: [announce] });
  writeSync(1, `${host}\n`);
}
