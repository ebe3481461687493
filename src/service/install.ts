import { existsSync, lchownSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { COMPILED } from "../runtime.ts";
import { UserError } from "../text/user-error.ts";
import { type Plan, SYSTEM_BINARY, SYSTEM_FILE } from "./plan.ts";
import { runTool } from "./systemd.ts";
import { NAME } from "./unit.ts";

const UNIT_FILE = `/etc/systemd/system/${NAME}.service`;
const USER_FILE = `/etc/sysusers.d/${NAME}.conf`;

/** Puts the user, the binary, the file and the unit under `root`, and says what it does. Safe to repeat. */
export function installFiles(plan: Plan, root: string, say: (line: string) => void): void {
  if (plan.needsBinary && !COMPILED) {
    throw new UserError(
      "the service cannot see this copy of sni-edge. Build the binary with `npm run build`, then run `sudo dist/sni-edge service --install`.",
    );
  }
  const put = (path: string, content: string | Uint8Array, mode: number): void => {
    replaceFile(join(root, path), content, mode);
    say(`Wrote ${path}`);
  };
  // Whatever root's own mask, the service must be able to enter the directories.
  process.umask(0o022);

  put(USER_FILE, `u ${NAME} - "sni-edge router"\n`, 0o644);
  runTool("systemd-sysusers", ...(root === "/" ? [] : [`--root=${root}`]), `${NAME}.conf`);
  if (plan.needsBinary) put(SYSTEM_BINARY, readFileSync(process.execPath), 0o755);
  // It may hold passwords.
  if (plan.seed) put(plan.file, plan.seed.bytes, 0o640);
  if (plan.seed?.from)
    say(`It is a copy of ${plan.seed.from}. Remove that, so that commands find the service's.`);

  const [uid, gid] = findUser(root);
  // A save renames a new file into place if it may, and otherwise writes to the file itself.
  // Not through a link, which the service could have pointed anywhere.
  for (const path of plan.file === SYSTEM_FILE ? [dirname(plan.file), plan.file] : [plan.file])
    lchownSync(join(root, path), uid, gid);
  say(`Gave ${plan.file} to the user ${NAME}, so that the router can save it`);

  const old = existsSync(join(root, UNIT_FILE)) ? readFileSync(join(root, UNIT_FILE), "utf8") : plan.unit;
  if (old !== plan.unit) put(`${UNIT_FILE}.old`, old, 0o644);
  put(UNIT_FILE, plan.unit, 0o644);
}

/** By a rename, which also works on a binary that is running, and never writes through a link. */
function replaceFile(path: string, content: string | Uint8Array, mode: number): void {
  mkdirSync(dirname(path), { recursive: true });
  const fresh = `${path}.${process.pid}.new`;
  writeFileSync(fresh, content, { mode, flag: "wx" });
  renameSync(fresh, path);
}

function findUser(root: string): [uid: number, gid: number] {
  const passwd = join(root, "etc/passwd");
  const entry = new RegExp(`^${NAME}:[^:]*:(\\d+):(\\d+):`, "m").exec(readFileSync(passwd, "utf8"));
  if (!entry) throw new UserError(`${passwd} has no user ${NAME}. Add it with: useradd --system ${NAME}`);
  return [Number(entry[1]), Number(entry[2])];
}
