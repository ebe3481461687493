/** What both formats say about a package. */
export interface PackageInfo {
  /** As in package.json. */
  version: string;
  /** `NAME <EMAIL>` */
  maintainer: string;
  date: Date;
  cpu: "x64" | "arm64";
  binary: string;
  outDir: string;
  /** Compressing takes about a minute, so tests leave it out. */
  compress: boolean;
}

/** The newest version of a glibc symbol that the runtime uses. */
export const MIN_GLIBC = "2.17";

export const SUMMARY = "TLS router that picks a backend by server name";

export const DESCRIPTION = [
  "sni-edge puts several services behind one port 443. It routes TLS by server",
  "name without decrypting it, so every backend keeps its own certificate. A",
  "terminal UI shows the traffic live and edits the routes in place. Editing a",
  "route or updating this package drops no connection.",
];

/** dpkg and rpm sort a pre-release before its release only if a tilde precedes its label. */
export function toPackageVersion(version: string): string {
  return version.replace("-", "~").replaceAll("-", ".");
}
