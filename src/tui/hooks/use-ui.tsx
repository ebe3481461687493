import { createContext, type ReactElement, type ReactNode, use, useEffect, useRef, useState } from "react";

export type Severity = "good" | "warn" | "bad";

export interface Undo {
  /** Completes "Undone: …". */
  what: string;
  run(): Promise<unknown>;
}

/** What views and dialogs share with the UI around them. */
interface Ui {
  notice: { severity: Severity; text: string } | undefined;
  notify(severity: Severity, text: string): void;
  clearNotice(): void;
  /** The last is on top. */
  dialogs: { id: number; element: ReactElement; close(): void }[];
  openDialog(dialog: ReactElement): void;
  lastUndo: Undo | undefined;
  addUndo(undo: Undo): void;
  removeUndo(undo: Undo): void;
}

const MAX_UNDOS = 100;
const NOTICE_MS: Record<Severity, number> = { good: 5000, warn: 15_000, bad: 15_000 };

const UiContext = createContext<Ui | undefined>(undefined);

export function UiProvider({ children }: { children: ReactNode }): ReactNode {
  const [notice, setNotice] = useState<Ui["notice"]>();
  const [dialogs, setDialogs] = useState<Ui["dialogs"]>([]);
  const [undos, setUndos] = useState<Undo[]>([]);
  const lastId = useRef(0);

  useEffect(() => {
    const timer = notice && setTimeout(setNotice, NOTICE_MS[notice.severity], undefined);
    return () => clearTimeout(timer);
  }, [notice]);

  const ui: Ui = {
    notice,
    // Each key clears the notice, so a warning that still stands came meanwhile, and good news must not hide it.
    notify: (severity, text) =>
      setNotice((old) =>
        severity === "good" && old?.severity === "warn"
          ? { ...old, text: `${text}\n${old.text}` }
          : { severity, text },
      ),
    clearNotice: () => setNotice(undefined),
    dialogs,
    openDialog(element) {
      const id = ++lastId.current;
      const close = (): void => setDialogs((open) => open.filter((dialog) => dialog.id !== id));
      setDialogs((open) => [...open, { id, element, close }]);
    },
    lastUndo: undos.at(-1),
    addUndo: (undo) => setUndos((earlier) => [...earlier, undo].slice(-MAX_UNDOS)),
    removeUndo: (undo) => setUndos((all) => all.filter((other) => other !== undo)),
  };
  return <UiContext value={ui}>{children}</UiContext>;
}

export function useUi(): Ui {
  return use(UiContext) as Ui;
}
