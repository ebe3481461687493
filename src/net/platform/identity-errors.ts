import { UserError } from "../../text/user-error.ts";

export function unknownAccount(kind: "user" | "group", name: string | undefined): UserError {
  return new UserError(`${kind}: there is no ${kind} "${name}". Create it, or name another.`);
}

export function cannotBecome(uid: number, gid: number, why: string): UserError {
  return new UserError(
    `cannot become user ${uid}, group ${gid}: ${why}. Start as root, or remove user: and group:.`,
  );
}
