import { parseRanges } from "../../address/range.ts";
import { quote } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import { changeItems } from "../yaml/edit/change-items.ts";
import { renderEntries } from "../yaml/edit/render.ts";
import { findEntry } from "../yaml/tree.ts";
import { type PendingEdit, SHARED_VALUES } from "./pending-edit.ts";
import { writeDifference } from "./write-difference.ts";

/** Adds an address to the top-level `deny`, or removes it. The key is only written while it has an address. */
export function setDenied(pending: PendingEdit, address: string, denied: boolean): void {
  const { edits, root, deny: before } = pending;
  if (!parseRanges(address)) throw new UserError(`${quote(address)} is not an IP or a range`);
  if (before.includes(address) === denied)
    throw new UserError(`${address} is ${denied ? "already" : "not"} in deny`);
  const after = denied ? [...before, address] : before.filter((other) => other !== address);
  pending.deny = after;

  const entry = findEntry(root, "deny");
  if (!entry && before.length > 0) throw new UserError(SHARED_VALUES);
  if (!entry) changeItems(edits, root, { append: renderEntries({ deny: after }, pending.style) });
  else if (after.length === 0) changeItems(edits, root, { remove: [root.items.indexOf(entry)] });
  else writeDifference(edits, entry, before, after, pending.style);
}
