import { useWindowSize } from "ink";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { isError, type Problem } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import { Dialog, Message, Paragraph, Stack, useDialog } from "../components/index.ts";
import { type Severity, useRequest } from "../hooks/index.ts";
import { useKeys } from "../keys/use-keys.tsx";
import type { FieldSpec, Texts } from "./field.ts";
import { FieldList, FORM_WIDTH } from "./field-list.tsx";
import { useFields } from "./use-fields.ts";

interface Props {
  title: string;
  specs: FieldSpec[];
  initial: Texts;
  /** The key of the field to start in. */
  start?: string;
  /** A problem's `key` is that of a field. */
  review(texts: Texts): Promise<Problem[]>;
  /** Reasons to think again, found by trying it out. */
  tryOut?(texts: Texts): Promise<string[]>;
  save(texts: Texts): Promise<void>;
}

/** How an attempt to save is going. It holds only while the fields are as they were then. */
interface Verdict {
  texts: string;
  severity: Severity;
  text: string;
}

const MESSAGE_ROWS = 3;
/** The header and the hints, the borders, a few fields and a gap. */
const OTHER_ROWS = 8;
const TYPING_PAUSE_MS = 150;

/** Checks as the user types, and stays open until it is saved or given up. */
export function Form({ title, specs, initial, start, review, tryOut, save }: Props): ReactNode {
  const { close, escape: cancel } = useDialog("cancel");
  const { rows } = useWindowSize();
  const fields = useFields(specs, initial, start);
  const { texts, current } = fields;
  const [submitted, setSubmitted] = useState(false);
  const [lastVerdict, setVerdict] = useState<Verdict>();
  const verdict = lastVerdict?.texts === JSON.stringify(texts) ? lastVerdict : undefined;
  const isWarned = verdict?.severity === "warn";
  const isOpen = useRef(true);
  useEffect(() => {
    return () => {
      isOpen.current = false;
    };
  }, []);

  // Until the first attempt to save, a field that is still empty is no fault.
  const { data: found = [] } = useRequest(texts, () => review(texts), { delayMs: TYPING_PAUSE_MS });
  const problems = found
    .filter((problem) => submitted || !isError(problem) || texts[problem.key ?? ""])
    .toSorted((a, b) => Number(isError(b)) - Number(isError(a)));

  const say = (severity: Severity, text: string): void =>
    setVerdict({ texts: JSON.stringify(texts), severity, text });

  async function approve(): Promise<boolean> {
    const error = (await review(texts)).find(isError);
    setSubmitted(true);
    fields.goTo(error?.key);
    if (error || !tryOut) return !error;
    say("good", "Trying the backends…");
    const doubts = await tryOut(texts);
    if (doubts.length > 0) say("warn", `${doubts.slice(0, 2).join("\n")}\nEnter saves it anyway.`);
    return doubts.length === 0;
  }

  async function submit(): Promise<boolean> {
    try {
      if (!(isWarned || (await approve())) || !isOpen.current) return false;
      await save(texts);
      close();
      return true;
    } catch (error) {
      if (!(error instanceof UserError && isOpen.current)) throw error;
      say("bad", error.message);
      return false;
    }
  }

  const keys = current ? ["enter", "ctrl-s"] : ["ctrl-s"];
  const saving = { keys, hint: isWarned ? "save anyway" : "save", changes: true, run: submit };
  useKeys([saving, ...fields.bindings, cancel], fields.keyOptions);

  const messages = problems.map((problem) => ({
    key: problem.key,
    severity: isError(problem) ? ("bad" as const) : ("warn" as const),
    text: `${problem.message}. ${problem.fix ?? ""}`,
  }));
  const message = verdict ?? messages.find(({ key }) => key === current?.key) ?? messages[0];
  const help = current?.help ?? "Settings that are needed less often.";
  return (
    <Dialog title={title} width={FORM_WIDTH}>
      <FieldList fields={fields} flaws={messages} />
      <Stack marginTop={1} minHeight={MESSAGE_ROWS} maxHeight={rows - OTHER_ROWS} flexShrink={0}>
        {message && <Message severity={message.severity}>{message.text}</Message>}
        {!message && <Paragraph tone="dim">{typeof help === "string" ? help : help(texts)}</Paragraph>}
      </Stack>
    </Dialog>
  );
}
