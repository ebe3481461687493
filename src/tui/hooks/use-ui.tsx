import { createContext, type ReactElement, type ReactNode, use, useEffect, useMemo, useState } from "react";

export type Severity = "good" | "warn" | "bad";

export interface Undo {
  /** Completes "Undone: …". */
  what: string;
  run(): Promise<unknown>;
}

/** What views and dialogs can ask of the UI around them. */
interface Ui {
  notify(severity: Severity, text: string): void;
  clearNotice(): void;
  /** On top of any that is open. */
  openDialog(dialog: ReactElement): void;
  closeDialog(id: number): void;
  addUndo(undo: Undo): void;
  removeUndo(undo: Undo): void;
}

interface UiState {
  notice: { severity: Severity; text: string } | undefined;
  dialogs: { id: number; element: ReactElement }[];
  /** The latest is last. */
  undos: Undo[];
}

const MAX_UNDOS = 100;
const NOTICE_MS: Record<Severity, number> = { good: 5000, warn: 15_000, bad: 15_000 };

const UiContext = createContext<Ui | undefined>(undefined);
const StateContext = createContext<UiState | undefined>(undefined);

export function UiProvider({ children }: { children: ReactNode }): ReactNode {
  const [notice, setNotice] = useState<UiState["notice"]>();
  const [dialogs, setDialogs] = useState<UiState["dialogs"]>([]);
  const [undos, setUndos] = useState<Undo[]>([]);

  useEffect(() => {
    const timer = notice && setTimeout(setNotice, NOTICE_MS[notice.severity], undefined);
    return () => clearTimeout(timer);
  }, [notice]);

  const ui = useMemo((): Ui => {
    let lastId = 0;
    return {
      notify: (severity, text) => setNotice({ severity, text }),
      clearNotice: () => setNotice(undefined),
      openDialog(element) {
        const id = ++lastId;
        setDialogs((open) => [...open, { id, element }]);
      },
      closeDialog: (id) => setDialogs((open) => open.filter((dialog) => dialog.id !== id)),
      addUndo: (undo) => setUndos((earlier) => [...earlier, undo].slice(-MAX_UNDOS)),
      removeUndo: (undo) => setUndos((all) => all.filter((other) => other !== undo)),
    };
  }, []);
  const state = useMemo(() => ({ notice, dialogs, undos }), [notice, dialogs, undos]);
  return (
    <UiContext value={ui}>
      <StateContext value={state}>{children}</StateContext>
    </UiContext>
  );
}

export function useUi(): Ui {
  return use(UiContext) as Ui;
}

export function useUiState(): UiState {
  return use(StateContext) as UiState;
}
