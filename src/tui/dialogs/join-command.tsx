import { useApp, useStdout, useWindowSize } from "ink";
import { type ReactNode, useEffect, useEffectEvent, useState } from "react";
import { printable } from "../../text/printable.ts";
import { CLEAR_SCREEN, Paragraph, Stack, StatusMessage, useDialog } from "../components/index.ts";
import { useKeys } from "../keys/index.ts";

/** The heading, the gaps around the command, the hints, and the line that Ink leaves for the cursor. */
const OTHER_ROWS = 5;

/**
 * Shows a new site's command so that it can be copied. Ink would break it into lines, so it is written above Ink's
 * frame as one line, which the terminal wraps and copies whole. Open it `alone`.
 */
export function JoinCommandScreen({ site, command }: { site: string; command: string }): ReactNode {
  const { escapeKey } = useDialog();
  const { columns, rows } = useWindowSize();
  const { waitUntilRenderFlush } = useApp();
  const { stdout, write } = useStdout();
  const [copied, setCopied] = useState(false);

  const draw = (): void => write(`${CLEAR_SCREEN}Run this at the site:\n\n${printable(command)}\n\n`);
  const drawLatest = useEffectEvent(draw);
  // biome-ignore lint/correctness/useExhaustiveDependencies: a resize erases the command
  useEffect(() => {
    let isShown = true;
    const drawAfterInk = (): void => void waitUntilRenderFlush().then(() => isShown && drawLatest());
    drawAfterInk();
    process.on("SIGCONT", drawAfterInk);
    return () => {
      isShown = false;
      process.off("SIGCONT", drawAfterInk);
    };
  }, [columns, rows, waitUntilRenderFlush]);
  useEffect(() => () => write(CLEAR_SCREEN), [write]);

  function copy(): void {
    // OSC 52 sets the clipboard of the terminal, even over SSH. The terminal gives no answer.
    stdout.write(`\x1b]52;c;${Buffer.from(command).toString("base64")}\x07`);
    setCopied(true);
  }
  // Enter does not close it, since a second press of the form's Enter would lose the token.
  useKeys([
    { keys: ["c"], hint: "copy", run: copy },
    { keys: ["ctrl-l"], urgent: true, run: draw },
    escapeKey,
  ]);

  return (
    <Stack maxHeight={Math.max(0, rows - OTHER_ROWS - Math.ceil(command.length / columns))}>
      {copied && (
        <StatusMessage severity="good">Copied, if the terminal allows it. If not, select it.</StatusMessage>
      )}
      <StatusMessage severity="warn">The token is a secret, and is shown only now.</StatusMessage>
      <Stack flexShrink={0} paddingBottom={1}>
        <Paragraph tone="dim">
          After --allow, give the backends that the site may dial. Then start sni-edge there, and choose site:
          {site} as the Via of a route here.
        </Paragraph>
      </Stack>
    </Stack>
  );
}
