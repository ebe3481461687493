// Saves on disks that are full, read-only or mounted file by file, each in a mount namespace of its own.
import { expect } from "bun:test";
import { run, SNI_EDGE } from "../support/program.ts";
import { needs } from "./needs.ts";

const withMounts = needs("root", "unshare", "mount", "setpriv");

/** Exactly one page, so that any addition needs another. */
const ORIGINAL = `${"#".repeat(4084)}\nroutes: []\n`;
const ADDED = ORIGINAL.replace(" []\n", "\n  - host: a.test\n    to: 9\n");
const FILL = "cat /dev/zero > disk/fill 2> /dev/null || true";
const MOUNT_FILE = "mkdir box && touch box/edge.yaml && mount --bind disk/edge.yaml box/edge.yaml";
const AS_NOBODY = "setpriv --reuid 65534 --regid 65534 --clear-groups";

/** Runs `script` beside a small disk that holds the file. In it, "$@" is sni-edge. */
async function onDisk(script: string) {
  const whole = `
    set -e
    mkdir disk && mount -t tmpfs -o size=64k,mode=755 tmpfs disk && cat > disk/edge.yaml
    set +e
    { ${script}; } >&2
    echo "status $?" && stat -c '%u %a' disk/edge.yaml && ls -A disk | xargs && cat disk/edge.yaml`;
  const { stdout, stderr } = await run(["unshare", "--mount", "sh", "-c", whole, "sh", ...SNI_EDGE], {
    input: ORIGINAL,
  });
  const [status, owner, files, ...lines] = stdout.split("\n");
  return { status, owner, files, text: lines.join("\n"), said: stderr };
}

const add = (folder: string) => `"$@" route add a.test 9 -c ${folder}/edge.yaml`;

for (const [situation, script, reason] of [
  ["a full disk", `${FILL}; ${add("disk")}`, "no space left"],
  ["a mounted file on a full disk", `${MOUNT_FILE}; ${FILL}; ${add("box")}`, "no space left"],
  ["a read-only disk", `mount -o remount,ro disk; ${add("disk")}`, "read-only file system"],
  ["another user's file", `chmod 777 disk; ${AS_NOBODY} ${add("disk")}`, "permission denied"],
  ["another user's folder", `chown 65534 disk/edge.yaml; ${AS_NOBODY} ${add("disk")}`, "permission denied"],
]) {
  withMounts(`${situation} is reported, and nothing changes`, async () => {
    const { status, text, said, files } = await onDisk(script);
    expect(said).toMatch(new RegExp(`^cannot save .*: ${reason}.* Nothing was changed`));
    expect({ status, text }).toEqual({ status: "status 1", text: ORIGINAL });
    expect(files).toMatch(/^edge.yaml( fill)?$/);
  });
}

withMounts("a file that is mounted into a read-only folder is written in place", async () => {
  const readOnly =
    "mkdir box && touch box/edge.yaml && mount --bind -o ro box box && mount --bind disk/edge.yaml box/edge.yaml";
  expect(await onDisk(`${readOnly}; ${add("box")}`)).toMatchObject({ status: "status 0", text: ADDED });
  const andBack = await onDisk(`${MOUNT_FILE}; ${add("box")} && "$@" route rm a.test -c box/edge.yaml`);
  expect(andBack).toMatchObject({ status: "status 0", text: ORIGINAL });
});

withMounts("a file that its group may write keeps its owner", async () => {
  const shared = "chgrp 65534 disk disk/edge.yaml; chmod g+w disk disk/edge.yaml";
  const result = await onDisk(`${shared}; ${AS_NOBODY} ${add("disk")}`);
  expect(result).toMatchObject({ status: "status 0", owner: "0 664", files: "edge.yaml", text: ADDED });
});
