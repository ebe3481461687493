import { execFile } from "node:child_process";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import { FORMAT, HANDOVER_VARIABLE, type Verdict } from "./format.ts";

const PATIENCE_MS = 60_000;

export interface Command {
  path: string;
  argv: string[];
}

/** Runs the new binary as a child. Throws a UserError unless it says that it can take over this file's router. */
export async function vet({ path, argv }: Command, file: string): Promise<Verdict> {
  const env = { ...process.env, [HANDOVER_VARIABLE]: "check", NOTIFY_SOCKET: "" };
  const options = { env, argv0: argv[0], timeout: PATIENCE_MS, killSignal: "SIGKILL" } as const;
  const { error, stdout, stderr } = await new Promise<{
    error: Error | null;
    stdout: string;
    stderr: string;
  }>((resolve) => {
    try {
      execFile(path, argv.slice(1), options, (error, stdout, stderr) =>
        resolve({ error, stdout, stderr }),
      ).stdin?.end();
    } catch (error) {
      resolve({ error: error as Error, stdout: "", stderr: "" });
    }
  });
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
