import { isDeepStrictEqual } from "node:util";
import type { Fields } from "../../config/edit/edit.ts";
import type { Problem } from "../../config/problem.ts";
import type { Ui } from "../ui.ts";
import type { Texts } from "./field.ts";
import { Form, type FormSpec } from "./form.ts";
import { namesKey, ROUTE_FIELDS, routeFields, routeTexts } from "./route-fields.ts";
import { saveEdit } from "./save.ts";

/** The keys that decide what is dialled, and how. */
const DIALLING = ["to", "via", "source", "health", "listeners", "proxy_protocol"];

/** `known` fills in fields beforehand. */
export function addRoute(ui: Ui, known: Texts = {}): void {
  ui.open(
    new Form(ui, {
      ...checks(ui, {}),
      title: "Add a route",
      texts: known,
      start: known.names ? "to" : "names",
      save: (texts) => saveEdit(ui, { op: "add_route", fields: routeFields({}, texts) }, "Added"),
    }),
  );
}

export async function editRoute(ui: Ui, name: string): Promise<void> {
  const subject = { kind: "route", name } as const;
  const expected = await ui.call("fields", subject);
  ui.open(
    new Form(ui, {
      ...checks(ui, expected, name),
      title: `Edit route ${name}`,
      texts: routeTexts(expected),
      start: "to",
      async save(texts) {
        const fields = routeFields(expected, texts);
        if (isDeepStrictEqual(fields, expected)) return ui.notify("good", "Nothing was changed");
        await saveEdit(ui, { op: "change", subject, fields, expected }, "Changed");
      },
    }),
  );
}

function checks(
  ui: Ui,
  original: Fields,
  replacing?: string,
): Pick<FormSpec, "fields" | "review" | "tryOut"> {
  return {
    fields: ROUTE_FIELDS,
    async review(texts) {
      const problems = await ui.call("review_route", { fields: routeFields(original, texts), replacing });
      return problems.map((problem) => placeProblem(problem, texts));
    },
    async tryOut(texts) {
      // Under its own name, the route would clash with itself.
      const { name: _, ...fields } = routeFields(original, texts);
      if (DIALLING.every((key) => isDeepStrictEqual(fields[key], original[key]))) return [];
      const results = await ui.call("try_route", { fields });
      return results.flatMap(({ backend, error }) => (error ? [`${backend} does not answer: ${error}`] : []));
    },
  };
}

/** Puts a problem at its field, in the form's words where the file's would mislead. */
function placeProblem(problem: Problem, texts: Texts): Problem {
  const { key, severity } = problem;
  const missing = (key: string, message: string, fix: string): Problem => ({ severity, key, message, fix });
  if (key === "default" && namesKey(texts))
    return missing("names", "the route needs a name to match", "Type one, or choose another kind of match.");
  if (key === "default" && texts.match === "tcp" && severity === "error")
    return missing(
      "listeners",
      "a tcp route needs a tcp listener",
      "Name one here, or add one in the Listeners view.",
    );
  if ((key ?? "to") === "to" && texts.to === "")
    return missing("to", "the route needs a backend", "Type one, such as 10.0.0.5:443.");
  if (key === "default") return { ...problem, key: "match" };
  return key !== undefined && key === namesKey(texts) ? { ...problem, key: "names" } : problem;
}
