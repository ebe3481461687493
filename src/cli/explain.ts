import { loadConfig } from "../config/load.ts";
import { locateConfig } from "../config/locate.ts";
import { formatProblem } from "../config/problem.ts";
import { type Explanation, explain as explainName, type RouteMention } from "../routing/explain.ts";
import { readQuestion, type TypedQuestion } from "../routing/question.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";

export interface ExplainOptions extends Omit<TypedQuestion, "name"> {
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

export function explain(name: string, options: ExplainOptions): void {
  const { path } = locateConfig(options.config);
  const { config, problems } = loadConfig(path);
  if (!config) throw new UserError(problems.map((problem) => formatProblem(path, problem)).join("\n"));
  const explanation = explainName(config, readQuestion(config, { ...options, name }));
  console.log(
    options.json
      ? JSON.stringify(explanation, null, 2)
      : describe(explanation)
          .map((line) => printable(line))
          .join("\n"),
  );
}

function describe({ name, listener, outcome, why, route, backends, passed_over }: Explanation): string[] {
  return [
    `${name ?? "A client without a name"} on listener ${listener} ${OUTCOMES[outcome]} ${backends.join(", ")}`.trimEnd(),
    ...(route ? [`  route        ${place(route)}`] : []),
    `  why          ${why}`,
    ...passed_over.map((loser) => `  passed over  ${place(loser)}: ${loser.why}`),
  ];
}

function place({ name, line }: RouteMention): string {
  return line === null ? name : `${name} (line ${line})`;
}
