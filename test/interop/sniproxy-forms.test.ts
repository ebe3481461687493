// Holds the table of unusual files, which the unit tests run on sni-edge, to Debian's sniproxy.
import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { FORMS, writeForm } from "../compat/sniproxy-forms.ts";
import { startBackend } from "../support/backends.ts";
import { ask, httpRequest } from "../support/clients.ts";
import { isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { Program } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";

needs("sniproxy")("sniproxy starts with each unusual file, and routes as the table says", async () => {
  const [ONE, TWO] = [(await startBackend("one")).port, (await startBackend("two")).port];
  const path = join(makeTempDir(), "conf");
  for (const [parts, outcome] of FORMS) {
    const PORT = await freePort();
    writeFileSync(path, writeForm(parts, { PORT, ONE, TWO }));
    const sniproxy = new Program(["sniproxy", "-f", "-c", path]);
    await until("the listener", () => isListening(PORT));
    const answer = (await ask(PORT, httpRequest("a.test"))).replace(/^HTTP\/1.1 503.*/s, "refused");
    expect([parts, answer]).toEqual([parts, outcome]);
    await sniproxy.stop();
  }
});
