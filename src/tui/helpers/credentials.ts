import { graphemes } from "./line-editor.ts";

const USER_INFO = /(?<=:\/\/)\S+(?=@)/g;
/** A URL's password, also before its @ is typed: until then, whatever follows the colon and is no port. */
const PASSWORD = /(?<=:\/\/[^:[]*:)(?:.*(?=@)|(?!\d{0,5}\/?$).+)/;

/** Hides what stands between `://` and `@` in a URL. */
export function maskCredentials(text: string): string {
  return text.includes("@") ? text.replace(USER_INFO, "***") : text;
}

/** For a URL that is being edited: one asterisk for each character, so that the cursor keeps its place. */
export function maskPassword(text: string): string {
  return text.replace(PASSWORD, (secret) => "*".repeat(graphemes(secret).length));
}
