import { fileSchema } from "../../model/schema/file.ts";

/** Prints the file's JSON Schema, for editors. It covers only the usual spellings, and `check` accepts more. */
export function printJsonSchema(): void {
  const heading = { $schema: "http://json-schema.org/draft-07/schema#", title: "sni-edge configuration" };
  console.log(JSON.stringify({ ...heading, ...fileSchema.json }, null, 2));
}
