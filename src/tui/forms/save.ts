import type { Edit, Subject } from "../../config/edit/edit.ts";
import type { Ui } from "../ui.ts";

/** Makes an edit that `u` can take back, and shows its result. `verb` is in the past tense. */
export async function saveEdit(ui: Ui, edit: Edit, verb: string): Promise<void> {
  const { undo, warnings, ...outcome } = await ui.call("edit", edit);
  const subject: Subject | undefined = outcome.subject ?? ("subject" in edit ? edit.subject : undefined);
  const what = subject ? `${verb} ${subject.kind} ${subject.name}` : verb;
  ui.remember({ what: what.replace(verb, verb.toLowerCase()), run: () => ui.call("edit", undo) });
  ui.notify(warnings.length > 0 ? "warn" : "good", [`${what}. u undoes it.`, ...warnings].join("\n"));
  await ui.refresh(outcome.subject?.name);
}
