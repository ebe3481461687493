export interface Target {
  /** As in the archive's name, and in install.sh. */
  name: string;
  /** The npm package under @oven that holds its runtime. Absent for the Node bundle. */
  runtime?: Bun.Build.CompileTarget;
}

export const TARGETS: Target[] = [
  { name: "linux-x64", runtime: "bun-linux-x64" },
  { name: "linux-arm64", runtime: "bun-linux-aarch64" },
  { name: "linux-x64-musl", runtime: "bun-linux-x64-musl" },
  { name: "linux-arm64-musl", runtime: "bun-linux-aarch64-musl" },
  { name: "macos-x64", runtime: "bun-darwin-x64" },
  { name: "macos-arm64", runtime: "bun-darwin-aarch64" },
  { name: "windows-x64", runtime: "bun-windows-x64" },
  { name: "windows-arm64", runtime: "bun-windows-aarch64" },
  { name: "node" },
];

export function isWindows({ name }: Target): boolean {
  return name.startsWith("windows");
}

export function executableName(stem: string, target: Target): string {
  return isWindows(target) ? `${stem}.exe` : stem;
}

/** The one folder in a target's archive. */
export function folderName({ name }: Target): string {
  return `sni-edge-${name}`;
}

export function archiveName(target: Target): string {
  return `${folderName(target)}.tar.gz`;
}
