// A machine of the test's own: Debian under real systemd, in a container with no way to any network.
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync } from "node:fs";
import { basename, join } from "node:path";
import { $ } from "bun";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { defer, makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";

/** One at a time, since a boot keeps every core busy. */
export const inGuest = needs("root", "binary", "mmdebstrap", "systemd-nspawn", "nsenter", "unshare").serial;

/** Where the guest finds the binary under test. */
export const DOWNLOAD = "/mnt/sni-edge";
/** An ordinary user who may use sudo. */
export const USER = "alice";

/**
 * The guest's changes go to memory, in a mount namespace that ends with it. systemd-nspawn exits with 133
 * when the guest reboots.
 */
const BOOT = `
  root=$1 binary=$2 && shift 2
  for group; do echo $$ >"$group/cgroup.procs"; done
  mount -t tmpfs run /run && mkdir /run/changes /run/work /run/guest || exit
  mount -t overlay guest -o "lowerdir=$root,upperdir=/run/changes,workdir=/run/work" /run/guest || exit
  while
    systemd-nspawn --boot --quiet --directory=/run/guest --bind-ro="$binary:${DOWNLOAD}" --private-network \\
      --keep-unit --register=no --link-journal=no --resolv-conf=off --timezone=off --console=passive
    [ $? = 133 ]
  do :; done`;

const SET_UP = `
  echo "127.0.1.1 $(uname -n)" >>/etc/hosts
  useradd --create-home --shell /bin/bash ${USER} && chmod 700 /home/${USER}
  echo '${USER} ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/${USER}
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=backend -out /srv/tls.pem -keyout /srv/tls.pem`;

export class Guest {
  private readonly container: Program;

  static async boot(): Promise<Guest> {
    const root = (await $`${join(import.meta.dirname, "guest-root.sh")}`.text()).trim();
    const guest = new Guest(root);
    await guest.booted();
    await guest.sh(SET_UP);
    return guest;
  }

  private constructor(root: string) {
    const groups = makeControlGroups();
    this.container = new Program([
      "unshare",
      "--mount",
      "sh",
      "-c",
      BOOT,
      "sh",
      root,
      SNI_EDGE[0],
      ...groups,
    ]);
    defer(async () => {
      // The end of its first process ends all the others.
      const pid = this.init ?? childrenOf(this.container.pid)[0];
      if (pid) process.kill(pid, "SIGKILL");
      await this.container.exited();
    });
  }

  /** Runs a script as a user who has just logged in, whatever comes of it. */
  attempt(script: string, user = "root"): Promise<Program> {
    const login = ["setpriv", `--reuid=${user}`, `--regid=${user}`, "--init-groups", "--reset-env"];
    const shell = ["env", "LANG=C.UTF-8", "bash", "-ec", `cd\n${script}`];
    return run(["nsenter", `--target=${this.init}`, "--all", ...login, ...shell]);
  }

  /** Gives the script's output, and throws if one of its commands fails. */
  async sh(script: string, user = "root"): Promise<string> {
    const { status, stdout, stderr } = await this.attempt(script, user);
    if (status !== 0) throw new Error(`${script}\nended with ${status}:\n${stdout}${stderr}`);
    return stdout.trim();
  }

  /** Copies a file of this machine to the guest's /opt, and returns its path there. */
  receive(path: string): string {
    const target = join("/opt", basename(path));
    copyFileSync(path, `/proc/${this.init}/root${target}`);
    return target;
  }

  async reboot(): Promise<void> {
    const before = this.init;
    await this.attempt("systemctl reboot");
    await until("the guest to go down", () => this.init !== before);
    await this.booted();
  }

  /** Runs a command in a terminal that stays open after it. */
  async openTerminal(command: string, user = "root") {
    const tmux = (...args: string[]) => this.sh(["tmux", ...args.map($.escape)].join(" "), user);
    const target = await tmux(
      "new",
      "-dP",
      "-x",
      "160",
      "-y",
      "30",
      `${command}; echo "[status $?]"; sleep 600`,
    );
    const screen = () => tmux("capture-pane", "-pJ", "-t", target);
    return {
      screen,
      press: (...keys: string[]) => tmux("send-keys", "-t", target, ...keys),
      shows: (text: string) =>
        until(`the terminal to show ${text}`, async () => (await screen()).includes(text)),
    };
  }

  /** A TLS server that lasts until the guest goes down. `where` is in the words of `openssl s_server`. */
  async startBackend(where: string, ...properties: string[]): Promise<void> {
    const settings = ["UMask=0", ...properties].map((it) => `--property=${it}`).join(" ");
    await this.sh(`systemd-run ${settings} openssl s_server -cert /srv/tls.pem -www ${where}`);
  }

  /** Waits for a handshake with a backend. `where` is in the words of `openssl s_client`. */
  async reaches(name: string, where = "-connect 127.0.0.1:443", user = "root"): Promise<void> {
    const handshake = `timeout 5 openssl s_client -brief -servername ${name} ${where} </dev/null`;
    await until(`${name} to be routed`, async () => (await this.attempt(handshake, user)).status === 0);
  }

  async status() {
    return JSON.parse(await this.sh("cd / && sni-edge status --json"));
  }

  /** The guest's systemd, by its process id here. */
  private get init(): number | undefined {
    return childrenOf(this.container.pid)
      .flatMap(childrenOf)
      .find((pid) => readProc(`${pid}/comm`) === "systemd\n");
  }

  private async booted(): Promise<void> {
    await until("the guest to boot", async () => {
      if (this.container.status !== undefined)
        throw new Error(`the guest has ended: ${this.container.stderr}`);
      if (!this.init) return false;
      const state = await run([
        "nsenter",
        `--target=${this.init}`,
        "--all",
        "systemctl",
        "is-system-running",
        "--wait",
      ]);
      return /^(?:running|degraded)$/m.test(state.stdout);
    });
  }
}

/** systemd takes charge of the control groups that it starts in, so it gets new ones below this process's. */
function makeControlGroups(): string[] {
  const name = basename(makeTempDir());
  const own = (hierarchy: string) =>
    new RegExp(`^\\d+:${hierarchy}:(.*)`, "m").exec(readProc("self/cgroup"))?.[1];
  const parents = [
    ["", own("")],
    ["unified", own("")],
    ["systemd", own("name=systemd")],
  ].flatMap(([mount, path]) => (path === undefined ? [] : join("/sys/fs/cgroup", mount, path)));
  const groups = parents.filter((it) => existsSync(join(it, "cgroup.procs"))).map((it) => join(it, name));
  for (const group of groups) {
    mkdirSync(group);
    defer(() => until("the control group to empty", () => removeControlGroup(group)));
  }
  return groups;
}

function removeControlGroup(group: string): boolean {
  try {
    for (const entry of readdirSync(group, { withFileTypes: true }))
      if (entry.isDirectory()) removeControlGroup(join(group, entry.name));
    rmdirSync(group);
    return true;
  } catch {
    return !existsSync(group);
  }
}

function childrenOf(pid: number): number[] {
  return readProc(`${pid}/task/${pid}/children`).split(" ").filter(Boolean).map(Number);
}

/** Empty if the process has gone. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return "";
  }
}
