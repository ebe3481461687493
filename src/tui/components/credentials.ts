import { graphemes } from "../keys/line-editor.ts";

const USER_INFO = /(?<=:\/\/)\S+(?=@)/g;
/** Matches a URL's password. Until the @ is typed, that is whatever follows the colon, unless it is a port. */
const PASSWORD = /(?<=:\/\/[^:[]*:)(?:.*(?=@)|(?!\d{0,5}\/?$).+)/;

export function maskCredentials(text: string): string {
  return text.includes("@") ? text.replace(USER_INFO, "***") : text;
}

/** Masks a URL that is being edited. The length stays the same, so that the cursor keeps its place. */
export function maskPassword(text: string): string {
  return text.replace(PASSWORD, (secret) => "*".repeat(graphemes(secret).length));
}
