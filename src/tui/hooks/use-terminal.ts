import { useApp, useStdout } from "ink";
import { useEffect } from "react";

const CLEAR_SCREEN = "\x1b[H\x1b[2J";

/** Job control, and a way to repair a screen that another program has written on. */
export function useTerminal(): { suspend(): void; redraw(): void } {
  const { suspendTerminal } = useApp();
  const { write } = useStdout();

  useEffect(() => {
    if (process.platform === "win32") return;
    // With no shell to return to, the signal stops nothing.
    const stop = (): Promise<void> =>
      suspendTerminal(() => {
        process.off("SIGTSTP", stop);
        process.kill(0, "SIGTSTP");
        process.on("SIGTSTP", stop);
      });
    // SIGSTOP gives no warning, and the shell has meanwhile reset the terminal.
    const resume = (): Promise<void> => suspendTerminal(() => {});
    process.on("SIGTSTP", stop).on("SIGCONT", resume);
    return () => void process.off("SIGTSTP", stop).off("SIGCONT", resume);
  }, [suspendTerminal]);

  // In raw mode, Ctrl-Z is only a key. Ink draws its frame again after whatever is written through it.
  return { suspend: () => void process.emit("SIGTSTP"), redraw: () => write(CLEAR_SCREEN) };
}
