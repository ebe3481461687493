import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Program, SNI_EDGE } from "../support/program.ts";
import { ConfigFile } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

/** The router writes to the file `out`, while $JOURNAL_STREAM names the file `journal`. */
async function readLog(journal: string) {
  const file = await ConfigFile.create("routes: []");
  const script = `touch out other && JOURNAL_STREAM=$(stat -c %d:%i ${journal}) exec "$@" >out`;
  const command = ["sh", "-c", script, "sh", ...SNI_EDGE, "run", "-c", file.path];
  const router = new Program(command, { cwd: file.dir });
  const log = () =>
    Bun.file(join(file.dir, "out"))
      .text()
      .catch(() => "");
  await until("the router", async () => (await log()).includes("ready:"));
  await Bun.write(file.path, "oops: 1\n");
  await until("the error", async () => (await log()).includes("reload failed"));
  await router.stop();
  return readFileSync(join(file.dir, "out"), "utf8");
}

scenario.if(process.platform === "linux")(
  "lines carry a priority only on the journal's own stream",
  async () => {
    const [journal, redirected] = await Promise.all([readLog("out"), readLog("other")]);
    expect(journal).toMatch(/^<6>[^\n]*ready:.*^<3>[^\n]*reload failed/ms);
    expect(redirected).not.toMatch(/^</m);
  },
);
