import type { Edit } from "../../config/edit/edit.ts";
import { useRouter } from "./use-router.tsx";
import { useUi } from "./use-ui.tsx";

/** Receives the name of the route or listener that was saved. */
export type OnSaved = (name: string) => void;

/** `save` edits the file, and announces the change with an undo. `verb` is in the past tense, as in "Added". */
export function useEdits(): { save(edit: Edit, verb: string, onSaved?: OnSaved): Promise<void> } {
  const { call } = useRouter();
  const { announceChange } = useUi();
  return {
    async save(edit, verb, onSaved) {
      const { undo, warnings, subject: saved } = await call("edit", edit);
      const subject = saved ?? ("subject" in edit ? edit.subject : undefined);
      const summary = subject ? `${verb} ${subject.kind} ${subject.name}` : verb;
      const label = summary.replace(/^./, (first) => first.toLowerCase());
      if (saved) onSaved?.(saved.name);
      await announceChange(`${summary}. u undoes it.`, { label, run: () => call("edit", undo) }, warnings);
    },
  };
}
