// The preflight check, or trial run: the new binary is started as a child, only to say whether it could take over.

import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { fingerprint } from "../../config/store/fingerprint.ts";
import type { ReadResult } from "../../config/store/load.ts";
import { formatProblem, isError } from "../../model/problem.ts";
import { checkEngineSupport } from "../../net/platform/engine-choice.ts";
import type { EngineName } from "../../net/platform/platform.ts";
import { VERSION } from "../../runtime.ts";
import { readLinkKeys } from "../../site/links.ts";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import type { ConfigSource } from "../source/config-source.ts";
import { HANDOVER_FORMAT, HANDOVER_VARIABLE, type PreflightReport } from "./format.ts";

const TIMEOUT_MS = 60_000;
/** A program that is not sni-edge may print without end. */
const MAX_OUTPUT = 1024 * 1024;

export interface CommandLine {
  path: string;
  argv: string[];
}

/** A preflight check that passed, and the binary and file that it passed with. */
export interface Preflight {
  command: CommandLine;
  report: PreflightReport;
  binaryFingerprint: string;
  /** This is undefined if the configuration is not a file. */
  file: ReadResult | undefined;
}

/** Runs in the old binary. Throws a UserError unless the new one says that it can take over. */
export async function runPreflight(command: CommandLine, source: ConfigSource): Promise<Preflight> {
  const { path } = command;
  const binaryFingerprint = fingerprint(path);
  const file = source.read?.();
  const output = await runChild(command);
  const report = ignoreErrors((): PreflightReport => JSON.parse(output));
  if (!report || !Array.isArray(report.formats) || !Array.isArray(report.errors))
    throw new UserError(`${path} is not an sni-edge that can take over`);
  const { version, formats, errors } = report;
  if (!formats.includes(HANDOVER_FORMAT)) {
    throw new UserError(
      `sni-edge ${version} does not read hand-over format ${HANDOVER_FORMAT}. Restart the router to change to it.`,
    );
  }
  if (errors.length > 0)
    throw new UserError(`sni-edge ${version} rejects the configuration:\n${errors.join("\n")}`);
  if (report.path !== source.path)
    throw new UserError(`started as this router was, it would now read ${report.path}`);
  return { command, binaryFingerprint, file, report };
}

/** Runs in the new binary. */
export async function answerPreflight(source: ConfigSource, engine: EngineName): Promise<never> {
  const file = source.read?.();
  const { config, problems } = checkEngineSupport(source.load(file), engine);
  const errors = problems.filter(isError).map((problem) => formatProblem(source.path, problem));
  if (config) await readLinkKeys(config).catch((error) => errors.push(describeError(error)));
  const report: PreflightReport = {
    version: VERSION,
    formats: [HANDOVER_FORMAT],
    path: source.path,
    errors,
    digest: digestOf(file),
    keepsSettings: true,
  };
  await new Promise((resolve) => process.stdout.write(JSON.stringify(report), resolve));
  process.exit(0);
}

export function isFileUnchanged({ file, report }: Preflight, source: ConfigSource): boolean {
  const digest = digestOf(file);
  return digest === digestOf(source.read?.()) && digest === (report.digest ?? digest);
}

export function checkBinaryUnchanged({ command: { path }, binaryFingerprint }: Preflight): void {
  if (fingerprint(path) !== binaryFingerprint)
    throw new UserError(`${path} cannot be started: it was changed or removed during its trial run`);
}

function digestOf(file: ReadResult | undefined): string {
  return file && "bytes" in file ? createHash("sha256").update(file.bytes).digest("hex") : "";
}

/** Resolves to what the command prints. It does not use `execFile`, which ignores `argv0`. */
async function runChild({ path, argv }: CommandLine): Promise<string> {
  const env = { ...process.env, [HANDOVER_VARIABLE]: "check", NOTIFY_SOCKET: "" };
  const output = { stdout: "", stderr: "" };
  try {
    const child = spawn(path, argv.slice(1), { env, argv0: argv[0], stdio: ["ignore", "pipe", "pipe"] });
    const closed = once(child, "close");
    const kill = (): void => {
      child.kill("SIGKILL");
      // The child's own children may hold the pipes open.
      child.stdout.destroy();
      child.stderr.destroy();
    };
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream]?.setEncoding("utf8").on("data", (text: string) => {
        output[stream] += text;
        if (output[stream].length > MAX_OUTPUT) kill();
      });
    }
    const timer = setTimeout(kill, TIMEOUT_MS);
    // The router may be stopped meanwhile.
    process.on("exit", kill);
    const [code, signal] = await closed.finally(() => {
      clearTimeout(timer);
      process.off("exit", kill);
    });
    if (code !== 0) throw new Error(`it ended with ${signal ?? `status ${code}`}`);
    return output.stdout;
  } catch (error) {
    const [firstLine] = output.stderr.trim().split("\n");
    throw new UserError(`${path} cannot be run: ${describeError(firstLine || error)}`);
  }
}
