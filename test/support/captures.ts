// Packets of real browsers are not part of the project. Tests use them if a folder has them.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

const FOLDER = process.env.SNI_EDGE_CAPTURES ?? join(import.meta.dirname, "../../../shared/captures");

export const hasCaptures = existsSync(FOLDER);
export const readCapture = (name: string) => readFileSync(join(FOLDER, `${name}.bin`));
