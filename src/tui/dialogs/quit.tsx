import { useApp } from "ink";
import type { ReactNode } from "react";
import { pluralize } from "../../text/pluralize.ts";
import { useRouter } from "../hooks/index.ts";
import { ChoiceDialog } from "./choice.tsx";

export function QuitDialog(): ReactNode {
  const { exit } = useApp();
  const open = pluralize(useRouter().status?.traffic.active ?? 0, "open connection");
  const answers = [
    { word: "Leave it running", keys: ["ctrl-c"], leaves: true, run: () => exit("detached") },
    { word: "Stop it", run: () => exit("stopped") },
  ];
  const question = `The router has ${open}. It can go on serving without this screen.`;
  return <ChoiceDialog title="Quit" question={question} answers={answers} />;
}
