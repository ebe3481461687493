import { useApp, useStdout } from "ink";
import { useEffect } from "react";

const CLEAR_SCREEN = "\x1b[H\x1b[2J";

/** Handles job control, and redraws a screen that another program has written on. */
export function useTerminal(): { suspend(): void; redraw(): void } {
  const { suspendTerminal } = useApp();
  const { write } = useStdout();

  useEffect(() => {
    if (process.platform === "win32") return;
    // This restores the terminal, and then lets the signal's default action stop the process.
    const stop = (): Promise<void> =>
      suspendTerminal(() => {
        process.off("SIGTSTP", stop);
        process.kill(0, "SIGTSTP");
        process.on("SIGTSTP", stop);
      });
    // SIGSTOP cannot be caught, and the shell resets the terminal, so it is set up again on SIGCONT.
    const resume = (): Promise<void> => suspendTerminal(() => {});
    process.on("SIGTSTP", stop).on("SIGCONT", resume);
    return () => void process.off("SIGTSTP", stop).off("SIGCONT", resume);
  }, [suspendTerminal]);

  // Raw mode turns Ctrl-Z into a key, so `suspend` raises the signal. Ink redraws after any `write`.
  return { suspend: () => void process.emit("SIGTSTP"), redraw: () => write(CLEAR_SCREEN) };
}
