/** Whether a glob might match a subdomain. Only its literal ending is compared, so false positives are possible. */
export function mayMatchBelow(glob: string, domain: string): boolean {
  const text = glob.toLowerCase().replace(/\.$/, "");
  const ending = text.replace(/^.*(?:[*?]|[\u0080-\uffff][^.]*)/, "");
  const suffix = `.${domain}`;
  return domain === "." || ending.endsWith(suffix) || (ending !== text && suffix.endsWith(ending));
}
