import { fileSchema } from "../../model/schema/file.ts";

/** The JSON Schema covers only the usual spellings. `check` accepts more. */
export function printJsonSchema(): void {
  const heading = { $schema: "http://json-schema.org/draft-07/schema#", title: "sni-edge configuration" };
  console.log(JSON.stringify({ ...heading, ...fileSchema.json }, null, 2));
}
