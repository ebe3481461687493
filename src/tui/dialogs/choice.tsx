import { Box, useApp } from "ink";
import { type ReactNode, useState } from "react";
import { pluralize } from "../../text/pluralize.ts";
import { Dialog, Paragraph, Text, useDialog } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";
import { type KeyBinding, useKeys } from "../keys/index.ts";

interface Answer extends Pick<KeyBinding, "changes" | "leaves"> {
  /** The word's first letter selects the answer, as do `keys`. */
  word: string;
  keys?: string[];
  run?(): unknown;
}

interface Props {
  title: string;
  question: string;
}

/** Asks a question. The first answer is the default, and Esc cancels. */
function ChoiceDialog({ title, question, answers }: Props & { answers: Answer[] }): ReactNode {
  const { close, escapeKey } = useDialog("cancel");
  const [chosen, setChosen] = useState(0);
  const step = (by: number): void => setChosen((chosen + by + answers.length) % answers.length);
  const bindings = answers.map(({ word, keys = [], run, ...flags }): KeyBinding => {
    const hint = word.toLowerCase();
    const pick = (): unknown => {
      close();
      return run?.();
    };
    return { ...flags, keys: [hint.charAt(0), word.charAt(0), ...keys], hint, run: pick };
  });
  useKeys([
    ...bindings,
    { ...(bindings[chosen] as KeyBinding), keys: ["enter"], hint: "confirm" },
    { keys: ["right", "tab"], run: () => step(1) },
    { keys: ["left", "shift-tab"], run: () => step(-1) },
    escapeKey,
  ]);
  return (
    <Dialog title={title} width={58}>
      <Box marginY={1} overflowY="hidden">
        <Paragraph>{question}</Paragraph>
      </Box>
      <Box justifyContent="center" columnGap={2} flexShrink={0}>
        {answers.map(({ word }, index) => (
          <Text key={word} tone={index === chosen ? "selected" : "plain"}>
            {index === chosen ? `[ ${word} ]` : `  ${word}  `}
          </Text>
        ))}
      </Box>
    </Dialog>
  );
}

export function ConfirmDialog({ onYes, ...props }: Props & { onYes(): unknown }): ReactNode {
  const answers = [
    { word: "No", leaves: true },
    { word: "Yes", changes: true, run: onYes },
  ];
  return <ChoiceDialog {...props} answers={answers} />;
}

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
