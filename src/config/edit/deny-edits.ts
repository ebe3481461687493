import { parseRanges } from "../../address/range.ts";
import { quote } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import { renderEntries } from "../yaml/edit/render.ts";
import { findEntry } from "../yaml/tree.ts";
import { type Revision, SHARED_VALUES } from "./pending-edit.ts";
import { changeItems, reconcile } from "./write-difference.ts";

/** Puts the address in the file's top-level `deny`, or takes it out. The key comes with its first and goes with its last. */
export function setDenied(revision: Revision, address: string, denied: boolean): void {
  const { draft, root, deny: before } = revision;
  if (!parseRanges(address)) throw new UserError(`${quote(address)} is not an IP or a range`);
  if (before.includes(address) === denied)
    throw new UserError(`${address} is ${denied ? "already" : "not"} in deny`);
  const after = denied ? [...before, address] : before.filter((other) => other !== address);
  revision.deny = after;

  const entry = findEntry(root, "deny");
  if (!entry && before.length > 0) throw new UserError(SHARED_VALUES);
  if (!entry) changeItems(draft, root, { append: renderEntries({ deny: after }, draft.style) });
  else if (after.length === 0) changeItems(draft, root, { remove: [root.items.indexOf(entry)] });
  else reconcile(draft, entry, before, after, draft.style);
}
