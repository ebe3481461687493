import { useWindowSize } from "ink";
import { type ReactNode, useEffect, useRef, useState } from "react";
import type { Fields } from "../../config/edit/edit.ts";
import { isError, type Problem } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import { Dialog, Paragraph, Stack, StatusMessage, useDialog } from "../components/index.ts";
import { type OnSaved, type Severity, useRequest } from "../hooks/index.ts";
import { useKeys } from "../keys/index.ts";
import type { FieldSpec, FieldTexts } from "./field.ts";
import { FieldList, FORM_WIDTH } from "./field-list.tsx";
import { useFields } from "./use-fields.ts";

export interface EditFormProps {
  /** The route or listener to edit, and its keys as the file has them. Without them, the form adds one. */
  name?: string;
  original?: Fields;
  onSaved?: OnSaved;
}

interface Props {
  title: string;
  specs: FieldSpec[];
  initial: FieldTexts;
  startKey: string;
  /** A problem's `key` names the field at fault. */
  review(texts: FieldTexts): Promise<Problem[]>;
  /** Dials the backends before saving, and returns a warning for each that fails. */
  tryBackends?(texts: FieldTexts): Promise<string[]>;
  save(texts: FieldTexts): Promise<void>;
}

/** How an attempt to save is going. It is shown only while the fields still hold `texts`, which is in JSON. */
interface SaveStatus {
  texts: string;
  severity: Severity;
  text: string;
}

const MESSAGE_ROWS = 3;
/** The rows that a long message must leave for the header, the hints, the borders, a gap and a few fields. */
const OTHER_ROWS = 8;
const DEBOUNCE_MS = 150;

/** A dialog of fields that are checked as the user types. It stays open until it is saved or cancelled. */
export function Form({ title, specs, initial, startKey, review, tryBackends, save }: Props): ReactNode {
  const { close, escapeKey } = useDialog("cancel");
  const { rows } = useWindowSize();
  const fields = useFields(specs, initial, startKey);
  const { texts, current } = fields;
  const [submitted, setSubmitted] = useState(false);
  const [lastStatus, setStatus] = useState<SaveStatus>();
  const status = lastStatus?.texts === JSON.stringify(texts) ? lastStatus : undefined;
  const isWarned = status?.severity === "warn";
  const isOpen = useRef(true);
  useEffect(() => {
    return () => {
      isOpen.current = false;
    };
  }, []);

  // Until the first attempt to save, errors in fields that are still empty are not shown.
  const { data: allProblems = [] } = useRequest(texts, () => review(texts), { debounceMs: DEBOUNCE_MS });
  const problems = allProblems
    .filter((problem) => submitted || !isError(problem) || texts[problem.key ?? ""])
    .toSorted((a, b) => Number(isError(b)) - Number(isError(a)));

  const showStatus = (severity: Severity, text: string): void =>
    setStatus({ texts: JSON.stringify(texts), severity, text });

  async function checkBeforeSaving(): Promise<boolean> {
    const error = (await review(texts)).find(isError);
    setSubmitted(true);
    fields.focusField(error?.key);
    if (error || !tryBackends) return !error;
    showStatus("good", "Trying the backends…");
    const warnings = await tryBackends(texts);
    if (warnings.length > 0) showStatus("warn", `${warnings.slice(0, 2).join("\n")}\nEnter saves it anyway.`);
    return warnings.length === 0;
  }

  /** Saves, unless there is an error or a warning that the user has not yet seen. Returns whether it saved. */
  async function submit(): Promise<boolean> {
    try {
      if (!(isWarned || (await checkBeforeSaving())) || !isOpen.current) return false;
      await save(texts);
      close();
      return true;
    } catch (error) {
      if (!(error instanceof UserError && isOpen.current)) throw error;
      showStatus("bad", error.message);
      return false;
    }
  }

  const keys = current ? ["enter", "ctrl-s"] : ["ctrl-s"];
  const saving = { keys, hint: isWarned ? "save anyway" : "save", changes: true, run: submit };
  useKeys([saving, ...fields.bindings, escapeKey], fields.keyOptions);

  const messages = problems.map((problem) => ({
    key: problem.key,
    severity: isError(problem) ? ("bad" as const) : ("warn" as const),
    text: `${problem.message}. ${problem.fix ?? ""}`,
  }));
  const message = status ?? messages.find(({ key }) => key === current?.key) ?? messages[0];
  const help = current?.help ?? "Settings that are needed less often.";
  return (
    <Dialog title={title} width={FORM_WIDTH}>
      <FieldList fields={fields} problems={messages} />
      <Stack marginTop={1} minHeight={MESSAGE_ROWS} maxHeight={rows - OTHER_ROWS} flexShrink={0}>
        {message && <StatusMessage severity={message.severity}>{message.text}</StatusMessage>}
        {!message && <Paragraph tone="dim">{typeof help === "string" ? help : help(texts)}</Paragraph>}
      </Stack>
    </Dialog>
  );
}
