import { ValueError } from "../../model/values/value-error.ts";

export type EnvLookup = (name: string) => string | undefined;

const REFERENCE = /\$(?:\$|([A-Za-z_]\w*)|\{(\w+)(?:(:?)([-+?])([^${}]*))?\}|\{)/g;

/** Expands `$NAME` and `${NAME:-default}` as Compose does. An unset or nested variable throws a ValueError. */
export function interpolate(text: string, lookup: EnvLookup): string {
  return text.replace(REFERENCE, (whole, bare, braced, colon, operator, word) => {
    if (whole === "$$") return "$";
    const name = bare ?? braced;
    if (name === undefined)
      throw new ValueError(
        "a reference to a variable is nested or malformed",
        "Write the value out, or $$ for a dollar sign.",
      );
    const value = lookup(name);
    const isSet = value !== undefined && !(colon && value === "");
    if (operator === "+") return isSet ? word : "";
    if (isSet) return value;
    if (operator === "-") return word;
    // A name without braces is not shown, since it may be the end of a password that contains a $.
    throw new ValueError(
      `it refers to ${braced ?? "a variable"}, which is not set`,
      "Set that for this command, or write $$ for a dollar sign.",
    );
  });
}
