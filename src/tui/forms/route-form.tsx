import { isDeepStrictEqual } from "node:util";
import { type ReactNode, useState } from "react";
import type { Problem } from "../../model/problem.ts";
import { useRouter, useUi } from "../hooks/index.ts";
import type { FieldTexts } from "./field.ts";
import { type EditFormProps, Form } from "./form.tsx";
import { namesKey, routeFields, routeFormFields, routeTexts } from "./route-fields.ts";

interface Props extends EditFormProps {
  /** Texts to fill in for a new route. */
  prefilled?: FieldTexts;
}

/** The keys that decide what is dialled, and how. */
const DIAL_KEYS = ["to", "via", "source", "health", "listeners", "proxy_protocol"];

export function RouteForm({ name, original = {}, prefilled = {}, onSaved }: Props): ReactNode {
  const { call, status } = useRouter();
  // The rows keep their order while the form is open, even if a site is added meanwhile.
  const [specs] = useState(() => routeFormFields(status?.sites?.map((site) => site.name) ?? []));
  const { notify, saveEdit } = useUi();
  const initial = name === undefined ? prefilled : routeTexts(original);

  async function review(texts: FieldTexts): Promise<Problem[]> {
    const problems = await call("review_route", { fields: routeFields(original, texts), replacing: name });
    return problems.map((problem) => placeProblem(problem, texts));
  }

  async function tryBackends(texts: FieldTexts): Promise<string[]> {
    // The name is left out, or the route would clash with its saved self.
    const { name: _, ...fields } = routeFields(original, texts);
    if (DIAL_KEYS.every((key) => isDeepStrictEqual(fields[key], original[key]))) return [];
    const results = await call("try_route", { fields });
    return results.flatMap(({ backend, error }) => (error ? [`${backend} does not answer: ${error}`] : []));
  }

  async function save(texts: FieldTexts): Promise<void> {
    const fields = routeFields(original, texts);
    if (name === undefined) return saveEdit({ op: "add_route", fields }, "Added", onSaved);
    if (isDeepStrictEqual(fields, original)) return notify("good", "Nothing was changed");
    const subject = { kind: "route", name } as const;
    await saveEdit({ op: "change", subject, fields, expected: original }, "Changed", onSaved);
  }

  return (
    <Form
      title={name === undefined ? "Add a route" : `Edit route ${name}`}
      specs={specs}
      initial={initial}
      startKey={name === undefined && !prefilled.names ? "names" : "to"}
      review={review}
      tryBackends={tryBackends}
      save={save}
    />
  );
}

/** Ties a problem to its field, and rewords it if it speaks of keys that the form does not show. */
function placeProblem(problem: Problem, texts: FieldTexts): Problem {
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
