import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { applyConfig } from "../daemon/changes/apply.ts";
import { createDaemon } from "../daemon/create-daemon.ts";
import { FileSource } from "../daemon/source/file-source.ts";
import { ROUTER_KEY_FILE } from "../model/constants.ts";
import { problemsError } from "../model/problem.ts";
import { PortablePlatform } from "../net/platform/portable/portable-platform.ts";
import { WorkerCore } from "../net/worker/worker-core.ts";
import { writeKeyFile } from "../site/key-files.ts";
import { generatePrivateKey, keyFingerprint } from "../site/keys.ts";

const SITE_KEY_FILE = "site.key";
const LINK_WAIT_MS = 3000;
const LINK_POLL_MS = 10;

/** A real site that runs in the router's process, so that it cannot outlive the demo. */
export class DemoSite {
  private readonly routerKey = generatePrivateKey();
  private readonly siteKey = generatePrivateKey();

  constructor(
    private readonly routerAddress: string,
    private readonly backendAddress: string,
  ) {}

  get fingerprint(): string {
    return keyFingerprint(this.siteKey);
  }

  /** Writes the keys of both ends. `directory` holds the router's file. */
  writeKeys(directory: string): void {
    writeKeyFile(join(directory, ROUTER_KEY_FILE), this.routerKey, undefined);
    writeKeyFile(join(directory, SITE_KEY_FILE), this.siteKey, undefined);
  }

  /** Dials the router, and waits briefly for the link. The site has no control socket, and leaves the process's signals to the router. */
  async start(directory: string): Promise<void> {
    const source = new FileSource(join(directory, "site.yaml"), false);
    writeFileSync(source.path, this.yaml());
    const { config, problems } = source.load();
    if (!config) throw problemsError(source.path, problems);
    // The router has the process's own platform, and a portable one serves only one worker.
    const daemon = createDaemon(source, config, { platform: new PortablePlatform(WorkerCore) });
    await daemon.runExclusive(() => applyConfig(daemon, config));
    const isLinked = (): boolean =>
      daemon.router.links.routers.statuses().every(({ state }) => state === "up");
    const deadline = performance.now() + LINK_WAIT_MS;
    while (!isLinked() && performance.now() < deadline) await sleep(LINK_POLL_MS);
  }

  private yaml(): string {
    return `listeners: {}
log: { to: site.log, access: false }
routers:
  demo:
    address: ${this.routerAddress}
    key: "${keyFingerprint(this.routerKey)}"
    key_file: ${SITE_KEY_FILE}
    allow: ${this.backendAddress}
`;
  }
}
