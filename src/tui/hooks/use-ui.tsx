import { createContext, type ReactElement, type ReactNode, use, useEffect, useRef, useState } from "react";
import type { Edit } from "../../config/edit/edit.ts";
import { useRouter } from "./use-router.tsx";

export type Severity = "good" | "warn" | "bad";

/** Receives the name of the route or listener that was saved. */
export type OnSaved = (name: string) => void;

interface Undo {
  /** Follows "Undone: " in the notice. */
  label: string;
  run(): Promise<unknown>;
}

export interface OpenDialog {
  id: number;
  element: ReactElement;
  /** While the dialog is on top, nothing else is drawn but the hints. */
  alone?: boolean;
  close(): void;
}

interface Ui {
  notice: { severity: Severity; text: string } | undefined;
  notify(severity: Severity, text: string): void;
  clearNotice(): void;
  /** The last dialog is on top. */
  dialogs: OpenDialog[];
  openDialog(dialog: ReactElement, options?: Pick<OpenDialog, "alone">): void;
  /** Tells the user of a change to the router, records how to undo it, and refreshes the screen. */
  announceChange(text: string, undo?: Undo, warnings?: string[]): Promise<void>;
  /** Edits the file, and announces the change. `verb` is in the past tense, as in "Added". */
  saveEdit(edit: Edit, verb: string, onSaved?: OnSaved): Promise<void>;
  lastUndo: Undo | undefined;
  undo(): Promise<void>;
}

const MAX_UNDOS = 100;
const NOTICE_MS: Record<Severity, number> = { good: 5000, warn: 15_000, bad: 15_000 };

const UiContext = createContext<Ui | undefined>(undefined);

export function UiProvider({ children }: { children: ReactNode }): ReactNode {
  const { call, refresh } = useRouter();
  const [notice, setNotice] = useState<Ui["notice"]>();
  const [dialogs, setDialogs] = useState<Ui["dialogs"]>([]);
  const [undos, setUndos] = useState<Undo[]>([]);
  const lastUndo = undos.at(-1);
  const lastId = useRef(0);

  useEffect(() => {
    const timer = notice && setTimeout(setNotice, NOTICE_MS[notice.severity], undefined);
    return () => clearTimeout(timer);
  }, [notice]);

  const ui: Ui = {
    notice,
    // Every key clears the notice, so a warning that is still there is unread. Good news must not hide it.
    notify: (severity, text) =>
      setNotice((old) =>
        severity === "good" && old?.severity === "warn"
          ? { ...old, text: `${text}\n${old.text}` }
          : { severity, text },
      ),
    clearNotice: () => setNotice(undefined),
    dialogs,
    openDialog(element, options) {
      const id = ++lastId.current;
      const close = (): void => setDialogs((open) => open.filter((dialog) => dialog.id !== id));
      setDialogs((open) => [...open, { id, element, close, ...options }]);
    },
    announceChange(text, undo, warnings = []) {
      if (undo) setUndos((earlier) => [...earlier, undo].slice(-MAX_UNDOS));
      ui.notify(warnings.length > 0 ? "warn" : "good", [text, ...warnings].join("\n"));
      return refresh();
    },
    async saveEdit(edit, verb, onSaved) {
      const { undo, warnings, subject: saved } = await call("edit", edit);
      const subject = saved ?? ("subject" in edit ? edit.subject : undefined);
      const summary = subject ? `${verb} ${subject.kind} ${subject.name}` : verb;
      const label = summary.replace(/^./, (first) => first.toLowerCase());
      if (saved) onSaved?.(saved.name);
      await ui.announceChange(`${summary}. u undoes it.`, { label, run: () => call("edit", undo) }, warnings);
    },
    lastUndo,
    async undo() {
      if (!lastUndo) return ui.notify("warn", "Nothing to undo");
      // An undo that fails is kept, since it may work later, such as once the disk has room.
      await lastUndo.run();
      setUndos((all) => all.filter((other) => other !== lastUndo));
      await ui.announceChange(`Undone: ${lastUndo.label}`);
    },
  };
  return <UiContext value={ui}>{children}</UiContext>;
}

export function useUi(): Ui {
  return use(UiContext) as Ui;
}
