import { connectToRouter, findRouter } from "../../control/find-router.ts";
import type { Diagnosis } from "../../control/messages.ts";
import { fault, warning } from "../../doctor/diagnosis.ts";
import { formatProblem, isError } from "../../model/problem.ts";
import { startServiceHint } from "../../service/host/systemd.ts";
import { findServiceFile } from "../../service/unit/read-unit.ts";
import { pluralize } from "../../text/pluralize.ts";
import { inspectConfig } from "../shared/inspect-config.ts";
import { type GlobalOptions, routerAddressOf } from "../shared/router-address.ts";
import { printReport } from "../shared/terminal.ts";

const CORRECT_FILE = "Correct the file.";

export async function doctorCommand(options: GlobalOptions & { json?: boolean }): Promise<void> {
  const diagnoses = await runChecks(options);
  printReport(diagnoses, describe, options.json);
  if (diagnoses.some(({ severity }) => severity === "fault")) process.exitCode = 1;
}

/** Prefers to ask a running router, since the checks depend on its user, limits and view of the network. */
async function runChecks(options: GlobalOptions): Promise<Diagnosis[]> {
  const address = routerAddressOf(options);
  const router = await (address.control === undefined ? findRouter(address) : connectToRouter(address));
  if (router) {
    const [status, diagnoses] = await Promise.all([router.call("status"), router.call("doctor")]);
    router.close();
    return [
      ...status.reload_errors.map((error) => fault("config", `the file is not live: ${error}`, CORRECT_FILE)),
      ...diagnoses,
    ];
  }
  const { path, bytes, config, problems } = await inspectConfig(options.config);
  if (!config)
    return problems
      .filter(isError)
      .map(({ fix = CORRECT_FILE, ...problem }) => fault("config", formatProblem(path, problem), fix));
  const { diagnose } = await import("../../doctor/diagnose.ts");
  const ignoresUser = Boolean(findServiceFile(path));
  const diagnoses = await diagnose(config, { file: bytes && path, loaded: { path, problems }, ignoresUser });
  if (!address.isService) return diagnoses;
  return [
    warning("service", "the service is not running", `Start it with: ${startServiceHint()}`),
    ...diagnoses,
  ];
}

function describe(diagnoses: Diagnosis[]): string[] {
  const lines: string[] = [];
  for (const [route, group] of Map.groupBy(diagnoses, ({ route }) => route)) {
    lines.push(route === null ? "This machine" : `Route ${route}`);
    for (const { severity, backend, message, fix } of group) {
      const label = severity === "fault" ? "FAULT" : severity;
      lines.push(`  ${label.padEnd(9)}${backend === null ? "" : `${backend}: `}${message}`);
      if (fix !== null) lines.push(`${" ".repeat(11)}Fix: ${fix}`);
    }
  }
  const total = (severity: string): string =>
    pluralize(diagnoses.filter((it) => it.severity === severity).length, severity);
  return [...lines, "", `${total("fault")}, ${total("warning")}`];
}
