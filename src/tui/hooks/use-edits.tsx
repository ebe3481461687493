import type { Edit, Subject } from "../../config/edit/edit.ts";
import { Confirm } from "../dialogs/choice.tsx";
import { useRouter } from "./use-router.tsx";
import { type Undo, useUi } from "./use-ui.tsx";

/** Is told the name that an added or changed route or listener now has. */
export type OnSaved = (name: string) => void;

interface Edits {
  /** Makes an edit that `u` can take back, and shows its result. `verb` is in the past tense. */
  save(edit: Edit, verb: string, onSaved?: OnSaved): Promise<void>;
  askToDelete(subject: Subject): Promise<void>;
  /** Says that a change was made, and refreshes the screen. With `undo`, `u` can take it back. */
  report(text: string, undo?: Undo): Promise<void>;
}

export function useEdits(): Edits {
  const { call, refresh } = useRouter();
  const { notify, addUndo, openDialog } = useUi();

  async function save(edit: Edit, verb: string, onSaved?: OnSaved): Promise<void> {
    const { undo, warnings, subject: saved } = await call("edit", edit);
    const subject = saved ?? ("subject" in edit ? edit.subject : undefined);
    const what = subject ? `${verb} ${subject.kind} ${subject.name}` : verb;
    addUndo({ what: what.replace(/^./, (first) => first.toLowerCase()), run: () => call("edit", undo) });
    notify(warnings.length > 0 ? "warn" : "good", [`${what}. u undoes it.`, ...warnings].join("\n"));
    if (saved) onSaved?.(saved.name);
    await refresh();
  }

  async function askToDelete(subject: Subject): Promise<void> {
    const expected = await call("fields", subject);
    const remove = (): Promise<void> => save({ op: "remove", subject, expected }, "Deleted");
    const question = `Delete ${subject.name} from the file? Its open connections carry on.`;
    openDialog(<Confirm title={`Delete ${subject.kind}`} question={question} onYes={remove} />);
  }

  function report(text: string, undo?: Undo): Promise<void> {
    if (undo) addUndo(undo);
    notify("good", text);
    return refresh();
  }

  return { save, askToDelete, report };
}
