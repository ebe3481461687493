/** Whether a glob might match a name below the domain. It judges by the glob's fixed ending, so it errs to yes. */
export function mayMatchBelow(glob: string, domain: string): boolean {
  const text = glob.toLowerCase().replace(/\.$/, "");
  const ending = text.replace(/^.*(?:[*?]|[\u0080-\uffff][^.]*)/, "");
  const suffix = `.${domain}`;
  return domain === "." || ending.endsWith(suffix) || (ending !== text && suffix.endsWith(ending));
}
