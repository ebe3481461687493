import { formatProblem } from "../model/problem.ts";
import { type Explanation, explain as explainName, type RouteMention } from "../routing/explain.ts";
import { readQuestion, type TypedQuestion } from "../routing/question.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";
import { inspectConfig } from "./inspect-config.ts";

export interface ExplainOptions extends Omit<TypedQuestion, "name" | "not_tls"> {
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

export async function explain(name: string, options: ExplainOptions): Promise<void> {
  const { path, config, problems } = await inspectConfig(options.config);
  if (!config) throw new UserError(problems.map((problem) => formatProblem(path, problem)).join("\n"));
  const explanation = explainName(
    config,
    readQuestion(config, { ...options, name, not_tls: options.notTls }),
  );
  console.log(
    options.json
      ? JSON.stringify(explanation, null, 2)
      : describe(explanation)
          .map((line) => printable(line))
          .join("\n"),
  );
}

function describe(explanation: Explanation): string[] {
  const { name, listener, outcome, why, route, backends, notes, passed_over } = explanation;
  return [
    `${name ?? "A client without a name"} on listener ${listener} ${OUTCOMES[outcome]} ${backends.join(", ")}`.trimEnd(),
    ...(route ? [`  route        ${place(route)}`] : []),
    `  why          ${why}`,
    ...notes.map((note) => `  also         ${note}`),
    ...passed_over.map((loser) => `  passed over  ${place(loser)}: ${loser.why}`),
  ];
}

function place({ name, line }: RouteMention): string {
  return line === null ? name : `${name} (line ${line})`;
}
