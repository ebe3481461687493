import { UserError } from "../../text/user-error.ts";
import type { Identity } from "./platform.ts";

const NUMBER = /^\d+$/;

/** A platform's users and groups. */
export interface Accounts {
  findUser(nameOrUid: string | number): Identity | undefined;
  findGid(name: string): number | undefined;
  /** Returns why it failed, if it did. */
  become(identity: Identity, transparent: boolean): string | undefined;
}

export function findIdentity(
  accounts: Accounts,
  user = String(process.getuid?.()),
  group?: string,
): Identity {
  const account = accounts.findUser(NUMBER.test(user) ? Number(user) : user);
  const uid = NUMBER.test(user) ? Number(user) : account?.uid;
  if (uid === undefined) throw unknownAccount("user", user);
  if (group === undefined) return { uid, gid: account?.gid ?? uid };
  const gid = NUMBER.test(group) ? Number(group) : accounts.findGid(group);
  if (gid === undefined) throw unknownAccount("group", group);
  return { uid, gid };
}

export function assumeIdentity(accounts: Accounts, identity: Identity, transparent: boolean): void {
  const { uid, gid } = identity;
  if (process.getuid?.() === uid && process.getgid?.() === gid) return;
  const why = accounts.become(identity, transparent);
  if (why === undefined) return;
  throw new UserError(
    `cannot become user ${uid}, group ${gid}: ${why}. Start as root, or remove user: and group:.`,
  );
}

function unknownAccount(kind: string, name: string): UserError {
  return new UserError(`${kind}: there is no ${kind} "${name}". Create it, or name another.`);
}
