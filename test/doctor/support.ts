import { ConfigFile } from "../support/router.ts";

/** Runs `doctor --json` on a file. `problems` leaves out what passed, and what depends on this machine. */
export async function consult(source: string | ConfigFile, ignored = ["dns", "descriptor_limit"]) {
  const file = typeof source === "string" ? await ConfigFile.create(source) : source;
  const { stdout, status } = await file.cli("doctor", "--json");
  const all = JSON.parse(stdout);
  const problems = all.filter(({ severity, check }) => severity !== "ok" && !ignored.includes(check));
  const summary = problems.map(({ severity, check, route }) => `${severity} ${check} ${route}`);
  return { all, problems, summary, status };
}
