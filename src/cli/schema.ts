import { toJSONSchema } from "zod/mini";
import { fileSchema } from "../model/schema/file.ts";

/** Prints the file's keys in their usual spelling, for editors. `check` has the last word. */
export function schema(): void {
  const { $schema, ...keys } = toJSONSchema(fileSchema, {
    target: "draft-7",
    io: "input",
    unrepresentable: "any",
    override({ jsonSchema }) {
      // Editors word their complaint about an unknown key better for this form.
      const others = jsonSchema.additionalProperties;
      if (typeof others === "object" && "not" in others) jsonSchema.additionalProperties = false;
    },
  });
  console.log(JSON.stringify({ $schema, title: "sni-edge configuration", ...keys }, null, 2));
}
