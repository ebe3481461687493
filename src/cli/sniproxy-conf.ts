// The command line and the process of dlundquist/sniproxy.
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import type { Daemon } from "../daemon/daemon.ts";
import { DETACHED_LOG } from "../daemon/detached-log.ts";
import { HANDOVER_VARIABLE } from "../daemon/upgrade/format.ts";
import { VERSION } from "../runtime.ts";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";

const OPTIONS = {
  c: { type: "string", short: "c", default: "/etc/sniproxy.conf" },
  f: { type: "boolean", short: "f" },
  n: { type: "string", short: "n", default: "65536" },
  V: { type: "boolean", short: "V" },
} as const;

export async function runSniproxyConf(args: string[]): Promise<void> {
  const flags = readFlags(args);
  if (flags.V) {
    console.log(`sniproxy ${VERSION}`);
    return;
  }
  if (!/^[1-9]\d{0,8}$/.test(flags.n))
    throw new UserError("-n takes a number of descriptors, such as 65536.");
  const path = resolve(flags.c);
  if (!flags.f && !process.env[DETACHED_LOG] && !process.env[HANDOVER_VARIABLE]) {
    await (await import("./detach.ts")).startDetached(path, ["sniproxy", ...args]);
    return;
  }

  const source = new (await import("../compat/sniproxy/source.ts")).SniproxySource(path);
  let pidfileProblem: string | undefined;
  const writePidfile = (): void => {
    try {
      if (source.pidfile !== undefined && !flags.f) writeFileSync(source.pidfile, `${process.pid}\n`);
    } catch (error) {
      pidfileProblem = `cannot write the pidfile ${source.pidfile}: ${describeError(error)}`;
    }
  };
  const { serve } = await import("../daemon/serve.ts");
  const starting = serve(source, { drain: false, descriptorLimit: Number(flags.n), whileRoot: writePidfile });
  process.on("SIGUSR1", () => void starting.then(dumpConnections, () => {}));
  const daemon = await starting;
  if (pidfileProblem) daemon.logger.error(pidfileProblem);
}

function readFlags(args: string[]): ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>["values"] {
  try {
    return parseArgs({ args, options: OPTIONS }).values;
  } catch (error) {
    const [cause] = describeError(error).split(/\. |\\x0a/);
    throw new UserError(`${cause}\nUsage: sniproxy [-c FILE] [-f] [-n N] [-V]`);
  }
}

async function dumpConnections({ router, logger }: Daemon): Promise<void> {
  const lists = await router.workers.call("listConnections", {
    sort: "age",
    limit: Number.POSITIVE_INFINITY,
  });
  const lines = lists
    .flatMap(({ rows }) => rows)
    .map(
      ({ state, client, backend, bytes_up, bytes_down }) =>
        `${state.toUpperCase().padEnd(13)} ${client} ${bytes_up}\t${backend ?? "-"} ${bytes_down}\n`,
    );
  const path = `/tmp/sniproxy-connections-${randomBytes(3).toString("hex")}`;
  try {
    writeFileSync(path, `Running connections:\n${lines.join("")}`, { flag: "wx", mode: 0o600 });
    logger.info(`Dumped connections to ${path}`);
  } catch (error) {
    logger.error(`cannot write ${path}: ${describeError(error)}`);
  }
}
