// The trial run: the new binary is started as a child, only to say whether it could take over.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { fingerprint } from "../../config/store/fingerprint.ts";
import type { ReadResult } from "../../config/store/load.ts";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import type { ConfigSource } from "../config-source.ts";
import { FORMAT, HANDOVER_VARIABLE, type Verdict } from "./format.ts";

const PATIENCE_MS = 60_000;
/** A program that is not ours may print without end. */
const MAX_OUTPUT = 1024 * 1024;

export interface Command {
  path: string;
  argv: string[];
}

/** A trial run that passed, and what it was run with. */
export interface Trial {
  command: Command;
  verdict: Verdict;
  binaryFingerprint: string;
  /** Absent if the configuration is not a file. */
  file: ReadResult | undefined;
}

/** Throws a UserError unless the binary says that it can take over this source's router. */
export async function runTrial(command: Command, source: ConfigSource): Promise<Trial> {
  const [binaryFingerprint, file] = [fingerprint(command.path), source.read?.()];
  return { command, binaryFingerprint, file, verdict: await askVerdict(command, source.path) };
}

/** Whether the file is still the one that the trial run has read. */
export function isTriedFile({ file, verdict }: Trial, source: ConfigSource): boolean {
  const digest = digestOf(file);
  return digest === digestOf(source.read?.()) && digest === (verdict.digest ?? digest);
}

export function refuseOtherBinary({ command: { path }, binaryFingerprint }: Trial): void {
  if (fingerprint(path) !== binaryFingerprint)
    throw new UserError(`${path} cannot be started: it was changed or removed during its trial run`);
}

export function digestOf(file: ReadResult | undefined): string {
  return file && "bytes" in file ? createHash("sha256").update(file.bytes).digest("hex") : "";
}

/** Not by `execFile`, which does not pass on `argv0`. */
function runChild({ path, argv }: Command): Promise<{ error: Error | null; stdout: string; stderr: string }> {
  const env = { ...process.env, [HANDOVER_VARIABLE]: "check", NOTIFY_SOCKET: "" };
  const output = { stdout: "", stderr: "" };
  return new Promise((resolve) => {
    try {
      const child = spawn(path, argv.slice(1), { env, argv0: argv[0], stdio: ["ignore", "pipe", "pipe"] });
      const kill = (): void => {
        child.kill("SIGKILL");
        // Its own children may hold the pipes open.
        child.stdout.destroy();
        child.stderr.destroy();
      };
      const timer = setTimeout(kill, PATIENCE_MS);
      const end = (error: Error | null): void => {
        clearTimeout(timer);
        process.off("exit", kill);
        resolve({ error, ...output });
      };
      // The router may be stopped meanwhile.
      process.on("exit", kill);
      child.once("error", end);
      child.once("close", (code, signal) =>
        end(code === 0 ? null : new Error(`it ended with ${signal ?? `status ${code}`}`)),
      );
      for (const stream of ["stdout", "stderr"] as const) {
        child[stream].setEncoding("utf8").on("data", (text: string) => {
          output[stream] += text;
          if (output[stream].length > MAX_OUTPUT) kill();
        });
      }
    } catch (error) {
      resolve({ error: error as Error, ...output });
    }
  });
}

async function askVerdict(command: Command, file: string): Promise<Verdict> {
  const { path } = command;
  const { error, stdout, stderr } = await runChild(command);
  if (error)
    throw new UserError(`${path} cannot be run: ${describeError(stderr.trim().split("\n")[0] || error)}`);
  const verdict = readVerdict(stdout);
  if (!verdict) throw new UserError(`${path} is not an sni-edge that can take over`);
  if (!verdict.formats.includes(FORMAT)) {
    throw new UserError(
      `sni-edge ${verdict.version} does not read hand-over format ${FORMAT}. Restart the router to change to it.`,
    );
  }
  if (verdict.errors.length > 0)
    throw new UserError(
      `sni-edge ${verdict.version} rejects the configuration:\n${verdict.errors.join("\n")}`,
    );
  if (verdict.path !== file)
    throw new UserError(`started as this router was, it would now read ${verdict.path}`);
  return verdict;
}

function readVerdict(text: string): Verdict | undefined {
  try {
    const verdict: Verdict = JSON.parse(text);
    return Array.isArray(verdict.formats) && Array.isArray(verdict.errors) ? verdict : undefined;
  } catch {
    return undefined;
  }
}
