const DUMPED_BYTES = 512;
const SECRET_FIELD = /^((?:proxy-)?authorization|cookie|[\w-]*(?:token|key|secret)[\w-]*):.*/gim;

/** Formats the first bytes in hexadecimal, masking the values of HTTP fields that hold secrets. */
export function hexDump(bytes: Buffer): string {
  const text = bytes.toString("latin1", 0, DUMPED_BYTES).replace(SECRET_FIELD, "$1: ***");
  const hex = Buffer.from(text, "latin1")
    .toString("hex")
    .replace(/..(?!$)/g, "$& ");
  return bytes.length > DUMPED_BYTES ? `${hex} ...` : hex;
}
