import { ValueError } from "../../model/values/value-error.ts";

export type LookUp = (name: string) => string | undefined;

const REFERENCE = /\$(?:\$|([A-Za-z_]\w*)|\{(\w+)(?:(:?)([-+?])([^${}]*))?\}|\{)/g;

/** Fills in `$NAME` and `${NAME:-default}` as Compose does. Throws a ValueError where that would guess. */
export function interpolate(text: string, lookUp: LookUp): string {
  return text.replace(REFERENCE, (whole, bare, braced, colon, operator, word) => {
    if (whole === "$$") return "$";
    const name = bare ?? braced;
    if (name === undefined)
      throw new ValueError(
        "a reference to a variable is nested or malformed",
        "Write the value out, or $$ for a dollar sign.",
      );
    const value = lookUp(name);
    const isSet = value !== undefined && !(colon && value === "");
    if (operator === "+") return isSet ? word : "";
    if (isSet) return value;
    if (operator === "-") return word;
    // Without braces, the name may well be the tail of a password.
    throw new ValueError(
      `it refers to ${braced ?? "a variable"}, which is not set`,
      "Set that for this command, or write $$ for a dollar sign.",
    );
  });
}
