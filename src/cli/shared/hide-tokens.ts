/** Masks any site's token in a message, since an error may quote one that was typed in the wrong place. */
export function hideTokens(message: string): string {
  return message.replace(/(sni\d_)[\da-z]{20,}/gi, "$1***");
}
