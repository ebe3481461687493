import { useApp, useStdout } from "ink";
import { useEffect } from "react";
import { CLEAR_SCREEN } from "../components/index.ts";
import { QuitDialog } from "../dialogs/choice.tsx";
import { DoctorDialog } from "../dialogs/doctor.tsx";
import { ExplainDialog } from "../dialogs/explain.tsx";
import { HelpDialog } from "../dialogs/help.tsx";
import { Pager } from "../dialogs/pager.tsx";
import { useRouter, useUi } from "../hooks/index.ts";
import type { KeyBinding } from "../keys/index.ts";

/** What `q` and Ctrl-C do. */
export type OnQuit = "ask" | "detach" | "stop";

/** Returns the bindings that work in every view, apart from navigation. */
export function useGlobalKeys(onQuit: OnQuit): KeyBinding[] {
  const { exit } = useApp();
  const { suspend, redraw } = useTerminal();
  const { call, connected, status, refresh, paused, setPaused } = useRouter();
  const { notify, openDialog, lastUndo, undo } = useUi();
  const errors = status?.reload_errors ?? [];

  async function reload(): Promise<void> {
    await call("reload").finally(refresh);
    notify("good", "Reloaded the file");
  }

  function togglePause(): void {
    setPaused(!paused);
    if (paused) void refresh();
  }

  function showErrors(): void {
    if (errors.length === 0) notify("good", "The router runs the file as it is on disk");
    else openDialog(<Pager title="Reload failed">{errors.join("\n\n")}</Pager>);
  }

  function quit(): void {
    if (onQuit === "ask" && connected) openDialog(<QuitDialog />);
    else exit(onQuit === "stop" ? "stopped" : "detached");
  }

  return [
    { keys: ["u"], hint: lastUndo && "undo", help: "Undo the last change", changes: true, run: undo },
    { keys: ["t"], hint: "test", help: "Test a name's route", run: () => openDialog(<ExplainDialog />) },
    {
      keys: ["space"],
      hint: paused ? "resume" : "pause",
      help: "Pause or resume the view",
      run: togglePause,
    },
    { keys: ["R"], hint: errors[0] && "reload", help: "Reload the file", changes: true, run: reload },
    { keys: ["!"], help: "Why the file did not reload", run: showErrors },
    { keys: ["D"], hint: "doctor", help: "Look for faults", run: () => openDialog(<DoctorDialog />) },
    { keys: ["?"], hint: "help", help: "This help", leaves: true, run: () => openDialog(<HelpDialog />) },
    { keys: ["q"], hint: "quit", help: "Quit", leaves: true, run: quit },
    { keys: ["ctrl-c"], help: "Quit, from anywhere", urgent: true, run: quit },
    { keys: ["ctrl-z"], help: "Suspend", urgent: true, run: suspend },
    { keys: ["ctrl-l"], help: "Draw the screen again", urgent: true, run: redraw },
  ];
}

/** Handles job control, and redraws a screen that another program has written on. */
function useTerminal(): { suspend(): void; redraw(): void } {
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
