const USER_INFO = /(?<=:\/\/)\S+(?=@)/g;

/** Hides what stands between `://` and `@` in a URL. */
export function maskCredentials(text: string, mask: (secret: string) => string = () => "***"): string {
  return text.includes("@") ? text.replace(USER_INFO, mask) : text;
}
