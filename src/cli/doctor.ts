import { findRouter } from "../control/find-router.ts";
import type { Diagnosis } from "../control/messages.ts";
import { about, fault } from "../doctor/verdict.ts";
import { formatProblem, isError } from "../model/problem.ts";
import { count } from "../text/count.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";
import { inspectConfig } from "./inspect-config.ts";
import { addressOf, type CommonOptions } from "./options.ts";

/** Returns the exit status, which warnings leave at 0. */
export async function doctor(options: CommonOptions & { json?: boolean }): Promise<number> {
  const found = await examine(options);
  const lines = options.json
    ? [JSON.stringify(found, null, 2)]
    : describe(found).map((line) => printable(line));
  console.log(lines.join("\n"));
  return found.some(({ severity }) => severity === "fault") ? 1 : 0;
}

/** A running router examines itself, since its user, limits and view of the network are the ones that count. */
async function examine(options: CommonOptions): Promise<Diagnosis[]> {
  const address = addressOf(options);
  const invalid = (message: string, fix = "Correct the file."): Diagnosis =>
    about(fault("config", message, fix));
  const router = await findRouter(address);
  if (router) {
    const [status, found] = await Promise.all([router.call("status"), router.call("doctor")]).finally(() =>
      router.close(),
    );
    return [...status.reload_errors.map((error) => invalid(`the file is not live: ${error}`)), ...found];
  }
  if (address.control !== undefined) throw new UserError(`no router is running on ${address.control}`);
  const { path, bytes, config, problems } = await inspectConfig(options.config);
  if (config)
    return (await import("../doctor/diagnose.ts")).diagnose(config, {
      file: bytes && path,
      loaded: { path, problems },
    });
  return problems.filter(isError).map(({ fix, ...problem }) => invalid(formatProblem(path, problem), fix));
}

function describe(found: Diagnosis[]): string[] {
  const lines: string[] = [];
  let heading: string | undefined;
  for (const { severity, route, backend, message, fix } of found) {
    const subject = route === null ? "This machine" : `Route ${route}`;
    if (subject !== heading) lines.push(subject);
    heading = subject;
    const label = severity === "fault" ? "FAULT" : severity;
    lines.push(`  ${label.padEnd(9)}${backend === null ? "" : `${backend}: `}${message}`);
    if (fix !== null) lines.push(`${" ".repeat(11)}Fix: ${fix}`);
  }
  const total = (severity: string): string =>
    count(found.filter((it) => it.severity === severity).length, severity);
  return [...lines, "", `${total("fault")}, ${total("warning")}`];
}
