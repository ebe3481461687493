import { problemsError } from "../../model/problem.ts";
import { type Explanation, explainRoute, type RouteReference } from "../../routing/explain.ts";
import { type ExplainInput, parseExplainQuery } from "../../routing/explain-query.ts";
import { inspectConfig } from "../shared/inspect-config.ts";
import { printReport } from "../shared/terminal.ts";

interface ExplainOptions extends Omit<ExplainInput, "name" | "not_tls"> {
  notTls?: boolean;
  config?: string;
  json?: boolean;
}

const OUTCOMES: Record<Explanation["outcome"], string> = {
  forward: "goes to",
  block: "is blocked",
  drop: "is dropped",
  denied: "is refused",
  redirect: "is redirected to HTTPS",
  no_route: "is refused",
};

export async function explainCommand(name: string, options: ExplainOptions): Promise<void> {
  const { path, config, problems } = await inspectConfig(options.config);
  if (!config) throw problemsError(path, problems);
  const query = parseExplainQuery(config, { ...options, name, not_tls: options.notTls });
  printReport(explainRoute(config, query), describe, options.json);
}

function describe(explanation: Explanation): string[] {
  const { name, listener, outcome, why, route, backends, notes, passed_over } = explanation;
  return [
    `${name ?? "A client without a name"} on listener ${listener} ${OUTCOMES[outcome]} ${backends.join(", ")}`.trimEnd(),
    ...(route ? [`  route        ${formatRoute(route)}`] : []),
    `  why          ${why}`,
    ...notes.map((note) => `  also         ${note}`),
    ...passed_over.map((other) => `  passed over  ${formatRoute(other)}: ${other.why}`),
  ];
}

function formatRoute({ name, line }: RouteReference): string {
  return line === null ? name : `${name} (line ${line})`;
}
