// OpenSSH on the server's host, and its clients.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { PATH, Program } from "../program.ts";
import { runOn } from "./clients.ts";
import { SERVER_IP } from "./hosts.ts";
import { type Lab, SSH_PORT, type Target } from "./lab.ts";

const KEYS = 100;
const KEY_GAP_MS = 5;

const options = (...settings: string[]): string[] => settings.flatMap((setting) => ["-o", setting]);

/** One new key serves both the host and the user. */
export function sshdCommand(lab: Lab, address: string): string[] {
  const key = join(lab.files, "key");
  if (!existsSync(key)) execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", key]);
  mkdirSync("/run/sshd", { recursive: true });
  return [
    ...[Bun.which("sshd", { PATH }) as string, "-D", "-e", "-f", "/dev/null", "-h", key],
    ...options(`ListenAddress=${address}`, `AuthorizedKeysFile=${key}.pub`, "StrictModes=no"),
    ...options("AuthenticationMethods=publickey", "PidFile=none", "Subsystem=sftp internal-sftp"),
  ];
}

export function startSshd(lab: Lab): Promise<Program> {
  const command = sshdCommand(lab, `${SERVER_IP}:${SSH_PORT}`);
  return new Program([...lab.server.inside, ...command]).listening(SSH_PORT);
}

/** The fastest cipher, so that the router's part of the time is as large as it can be. */
export function loginFlags(lab: Lab, { port }: Target): string[] {
  return [
    ...["-F", "/dev/null", "-i", join(lab.files, "key"), "-c", "aes128-gcm@openssh.com"],
    ...options(`Port=${port}`, "BatchMode=yes", "StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null"),
    ...options("KexAlgorithms=curve25519-sha256"),
  ];
}

/** Copies a file of that size with sftp, which checks that all of it was written. */
export async function copyOverSftp(
  lab: Lab,
  target: Target,
  verb: "get" | "put",
  size: number,
  flags: string[] = [],
): Promise<void> {
  const script = join(lab.files, "sftp-script");
  await Bun.write(script, `${verb} ${join(lab.files, lab.file(size))} ${join(lab.files, "copy")}\n`);
  await runOn(lab.client, ["sftp", ...loginFlags(lab, target), ...flags, "-b", script, target.name]);
}

/** The milliseconds from each key to its echo, while a download runs on the same connection or on another. */
export async function timeKeys(lab: Lab, target: Target, sameConnection: boolean): Promise<number[]> {
  const shared = sameConnection
    ? options("ControlMaster=auto", `ControlPath=${join(lab.files, "master")}`)
    : [];
  const ssh = [...lab.client.inside, "ssh", ...loginFlags(lab, target), ...shared];
  const [command = "", ...args] = [...ssh, "-tt", target.name, "stty raw -echo; printf .; exec cat"];
  const terminal = spawn(command, args, { stdio: ["pipe", "pipe", "ignore"], timeout: 60_000 });
  const ended = once(terminal, "exit").then(() => false);
  const echo = async (): Promise<void> => {
    if (!(await Promise.race([once(terminal.stdout, "data"), ended]))) throw new Error("ssh ended early");
  };
  await echo();
  const discarding = ["sh", "-c", 'exec "$@" >/dev/null', "sh"];
  const download = new Program([...discarding, ...ssh, target.name, "echo started >&2; exec cat /dev/zero"]);
  await download.started(() => download.output.includes("started"));
  const times: number[] = [];
  while (times.length < KEYS) {
    await sleep(KEY_GAP_MS);
    const typedAt = performance.now();
    terminal.stdin.write("k");
    await echo();
    times.push(performance.now() - typedAt);
  }
  await download.stop();
  terminal.kill();
  await ended;
  return times;
}
