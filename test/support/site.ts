// A router and its sites, set up without the commands, which have tests of their own.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROUTER_KEY_FILE } from "../../src/model/constants.ts";
import { generatePrivateKey, keyFingerprint } from "../../src/site/keys.ts";
import { ConfigFile, dedent, Router, type RouterOptions } from "./router.ts";
import { makeTempDir } from "./scenario.ts";

export function writeKey(path: string, key) {
  writeFileSync(path, key.export({ type: "pkcs8", format: "pem" }), { mode: 0o600 });
}

/** A router's file with these sites in it. `token(name)` has what a site needs to join. */
export async function prepareRouter(yaml: string, names = ["home"]) {
  const dir = makeTempDir();
  const routerKey = generatePrivateKey();
  const siteKeys = new Map(names.map((name) => [name, generatePrivateKey()]));
  writeKey(join(dir, ROUTER_KEY_FILE), routerKey);
  const entries = [...siteKeys].map(([name, key]) => `${name}: { key: "${keyFingerprint(key)}" }`);
  /** Adds the sites to a file's text, for a reload. */
  const withSites = (text: string) => `${dedent(text)}sites: { ${entries.join(", ")} }\n`;
  const file = await ConfigFile.create(withSites(yaml), dir);
  const token = (name = "home") => ({
    port: file.port,
    routerKey: keyFingerprint(routerKey),
    key: siteKeys.get(name),
  });
  return { file, token, withSites };
}

export interface SiteOptions extends RouterOptions {
  allow?: string[];
  /** More of the site's file. */
  yaml?: string;
}

/** The text of a site's file. Its routers are named vps, vps2 and so on. */
export function siteYaml(tokens, { allow = ["127.0.0.1"], yaml = "" }: SiteOptions = {}) {
  const entries = [tokens].flat().map(({ port, routerKey }, index) => {
    const entry = { address: `127.0.0.1:${port}`, key: routerKey, key_file: `${index}.key`, allow };
    return `  vps${index ? index + 1 : ""}: ${JSON.stringify(entry)}\n`;
  });
  return `listeners: {}\nrouters:\n${entries.join("")}${yaml}`;
}

/** Runs a site with one token or several. It may not have its link yet. */
export async function runSite(tokens, options: SiteOptions = {}) {
  const file = await ConfigFile.create(siteYaml(tokens, options));
  for (const [index, { key }] of [tokens].flat().entries()) writeKey(join(file.dir, `${index}.key`), key);
  return new Router(file, options).ready();
}

/** Runs a router on `yaml` and the site `home`, and waits for their link. `through` puts something on its path. */
export async function startWithSite(
  yaml: string,
  { through, ...options }: SiteOptions & { through?: (port: number) => Promise<{ port: number }> } = {},
) {
  const { file, token, withSites } = await prepareRouter(yaml);
  const path = await through?.(file.port);
  const [router, site] = await Promise.all([
    new Router(file).ready(),
    runSite({ ...token(), port: path?.port ?? file.port }, options),
  ]);
  await Promise.all([router.nextEvent("site home is up"), site.nextEvent("router vps is up")]);
  return { router, site, path, token, withSites };
}

export async function statusOf(router: Router) {
  return JSON.parse((await router.file.cli("status", "--json")).stdout);
}
