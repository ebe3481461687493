import { isDeepStrictEqual } from "node:util";
import type { ReactNode } from "react";
import type { Fields } from "../../config/edit/edit.ts";
import { reviewListener } from "../../config/edit/review.ts";
import type { Problem } from "../../model/problem.ts";
import { useRouter, useUi } from "../hooks/index.ts";
import { applyTexts, toTexts } from "./convert.ts";
import type { FieldTexts } from "./field.ts";
import { type EditFormProps, Form } from "./form.tsx";
import { LISTENER_FIELDS, LISTENER_KEY_FIELDS } from "./listener-fields.ts";

export function ListenerForm({ name, original = {}, onSaved }: EditFormProps): ReactNode {
  const { status } = useRouter();
  const { notify, saveEdit } = useUi();
  const fieldsOf = (texts: FieldTexts): Fields => applyTexts(LISTENER_KEY_FIELDS, original, texts);

  async function review(texts: FieldTexts): Promise<Problem[]> {
    const refuse = (key: string, message: string): Problem[] => [{ severity: "error", key, message }];
    if (!texts.name) return refuse("name", "the listener needs a name");
    if (texts.name !== name && status?.listeners.some((other) => other.name === texts.name))
      return refuse("name", "another listener has this name");
    if (!texts.listen) return refuse("listen", "the listener needs a port or an address");
    return reviewListener(texts.name, fieldsOf(texts), status?.file ?? "");
  }

  async function save(texts: FieldTexts): Promise<void> {
    const [fields, typedName = ""] = [fieldsOf(texts), texts.name];
    if (name === undefined)
      return saveEdit({ op: "add_listener", name: typedName, fields }, "Added", onSaved);
    const rename = typedName === name ? undefined : typedName;
    if (!rename && isDeepStrictEqual(fields, original)) return notify("good", "Nothing was changed");
    const subject = { kind: "listener", name } as const;
    await saveEdit({ op: "change", subject, fields, rename, expected: original }, "Changed", onSaved);
  }

  return (
    <Form
      title={name === undefined ? "Add a listener" : `Edit listener ${name}`}
      specs={LISTENER_FIELDS}
      initial={{ ...toTexts(LISTENER_KEY_FIELDS, original), name: name ?? "" }}
      startKey={name === undefined ? "name" : "listen"}
      review={review}
      save={save}
    />
  );
}
