import { useApp } from "ink";
import type { ReactNode } from "react";
import { count } from "../../text/count.ts";
import { useRouterState } from "../hooks/use-router.tsx";
import { Choice } from "./choice.tsx";

export function QuitDialog(): ReactNode {
  const { exit } = useApp();
  const open = count(useRouterState().status?.traffic.active ?? 0, "open connection");
  const answers = [
    { word: "Leave it running", keys: ["ctrl-c"], leaves: true, run: () => exit("detached") },
    { word: "Stop it", run: () => exit("stopped") },
  ];
  return (
    <Choice title="Quit" answers={answers}>
      The router has {open}. It can go on serving without this screen.
    </Choice>
  );
}
