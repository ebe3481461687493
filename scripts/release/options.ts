import { TARGETS, type Target } from "./targets.ts";

/** The flags of `npm run release`. */
export interface ReleaseFlags {
  verify?: boolean;
  url?: string;
  maintainer?: string;
  "no-packages"?: boolean;
}

/** The named targets, or all if none is named. */
export function chooseTargets(names: string[]): Target[] {
  const known = TARGETS.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`${unknown} is not a target. Use: ${known.join(", ")}`);
  return TARGETS.filter(({ name }) => names.length === 0 || names.includes(name));
}

/** The address at which the release's files will be, if one is given, without a slash at its end. */
export function chooseDownloadUrl(flag: string | undefined, env = process.env): string | undefined {
  const text = flag ?? (env.SNI_EDGE_DOWNLOAD_URL || undefined);
  if (text === undefined) return undefined;
  // The errors do not repeat the address, since it may hold a password.
  const source = flag === undefined ? "$SNI_EDGE_DOWNLOAD_URL" : "--url";
  const url = URL.parse(text);
  if (!url || !["https:", "http:", "file:"].includes(url.protocol))
    throw new Error(`${source} must be the https://, http:// or file:// address of the release's folder`);
  if (url.username || url.password)
    throw new Error(`${source} has a user or a password, which the formula would publish. Remove it.`);
  if (/[?#]/.test(url.href))
    throw new Error(`${source} must not have a ? or a #, since each file's name is added to its end`);
  return url.href.replace(/\/+$/, "");
}

export function checkMaintainer(maintainer: string | undefined): void {
  if (maintainer !== undefined && !/^[^\s<>][^\p{Cc}<>]* <[^\s<>@]+@[^\s<>@]+>$/u.test(maintainer))
    throw new Error(`--maintainer must have the form "NAME <EMAIL>", not ${JSON.stringify(maintainer)}`);
}
