import { decodeText } from "../../../config/decode.ts";
import { decodeToken } from "../../../protocol/site/token.ts";
import { describeError } from "../../../text/errors.ts";
import { printNote } from "../../../text/print.ts";
import { UserError } from "../../../text/user-error.ts";

/** This is far more than a token needs, with all that `site add` prints around it. */
const MAX_INPUT_BYTES = 64 * 1024;

/** Reads standard input to its end, or from a terminal until it has had a whole token or a blank line. */
export async function readTokenInput(): Promise<string> {
  const { isTTY } = process.stdin;
  if (isTTY) printNote("Paste the token, and press Enter. A blank line ends the input.");
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of process.stdin) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > MAX_INPUT_BYTES || (isTTY && isComplete(bytes.toString()))) break;
    }
  } catch (error) {
    throw new UserError(`cannot read the token from standard input: ${describeError(error)}`);
  }
  const decoded = decodeText(bytes);
  return "text" in decoded ? decoded.text : bytes.toString("latin1");
}

function isComplete(typed: string): boolean {
  return typed.endsWith("\n\n") || decodeToken(typed) !== "damaged";
}
