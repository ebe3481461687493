import { once } from "node:events";
import { createSecureServer } from "node:http2";
import { connect } from "node:net";
import { parseProxyHeader } from "../../src/protocol/proxy-header.ts";
import { startServer } from "../support/backends.ts";
import { makeCertificate } from "../support/certificates.ts";
import { freePort } from "../support/ports.ts";
import { ConfigFile } from "../support/router.ts";
import { defer } from "../support/scenario.ts";

/** Runs `doctor --json` on a file. `problems` leaves out what passed, and what depends on this machine. */
export async function consult(source: string | ConfigFile, ignored = ["dns", "descriptor_limit"]) {
  const file = typeof source === "string" ? await ConfigFile.create(source) : source;
  const { stdout, status } = await file.cli("doctor", "--json");
  const all = JSON.parse(stdout);
  const problems = all.filter(({ severity, check }) => severity !== "ok" && !ignored.includes(check));
  const summary = problems.map(({ severity, check, route }) => `${severity} ${check} ${route}`);
  return { all, problems, summary, status };
}

/** Passes a connection on to `port` if `admit` takes its first bytes, by returning what is left of them. */
export function startGate(port, admit) {
  return startServer((socket) =>
    socket.once("data", (bytes) => {
      const rest = admit(bytes, socket);
      if (!rest) return socket.destroy();
      const onward = connect(port, "127.0.0.1").on("error", () => {});
      onward.write(rest);
      socket.on("close", () => onward.destroy());
      socket.pipe(onward).pipe(socket);
    }),
  );
}

export function expectProxy(bytes) {
  const header = parseProxyHeader(bytes, bytes.length);
  return header.status === "complete" && bytes.subarray(header.length);
}

export async function startHttp2(names, status = 200) {
  const server = createSecureServer(makeCertificate(names), (_, response) =>
    response.writeHead(status).end(),
  );
  const port = await freePort();
  await once(server.listen(port, "127.0.0.1"), "listening");
  defer(() => void server.close());
  return `127.0.0.1:${port}`;
}
