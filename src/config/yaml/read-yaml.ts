import { type ParsedNode, visit, type YAMLSeq } from "yaml";
import type { Problem } from "../../model/problem.ts";
import type { Encoding } from "../decode.ts";
import { FileLimitError, MAX_DEPTH } from "../limits.ts";
import { type ComposedYaml, composeYaml, withoutGaps } from "./compose.ts";
import { findItemRuns, type ItemRun, withDeferredItems } from "./item-runs.ts";
import { indexLines } from "./lines.ts";
import { MemoryBudget, type ReadPurpose } from "./memory-budget.ts";
import { repairYaml } from "./repair.ts";
import { describeSyntaxErrors } from "./syntax-errors.ts";
import { YamlTree } from "./tree.ts";

/** The library takes only milliseconds to parse a shorter text whole. */
const LARGE_TEXT = 16 * 1024;

export interface ReadYamlOptions {
  /** With `latin1`, the real code page is unknown, so only comments may be other than ASCII. */
  encoding?: Encoding;
  purpose?: ReadPurpose;
  /** Only tests set this, to show that it makes no difference to the result. */
  useTemplates?: boolean;
}

/** Reads YAML as people write it. Returns problems instead of a tree after a syntax error, or past a limit. */
export function readYaml(
  text: string,
  { encoding, purpose = "load", useTemplates = text.length >= LARGE_TEXT }: ReadYamlOptions,
): YamlTree | Problem[] {
  const repaired = repairYaml(text);
  const positionAt = indexLines(repaired);
  const errorAt = (offset: number, message: string, fix: string): Problem[] => [
    { severity: "error", message, fix, ...positionAt(offset) },
  ];
  try {
    const runs = useTemplates ? findItemRuns(repaired, new MemoryBudget(purpose)) : [];
    const { documents, errors, budget } = composeAround(repaired, runs, purpose);
    if (errors.length > 0) return describeSyntaxErrors(errors, text, positionAt);
    const [document = documents[0], second] = documents.filter(
      ({ contents }) => contents && contents.range[1] > contents.range[0],
    );
    if (second)
      return errorAt(
        second.range[0],
        "a second YAML document starts here",
        "Remove the --- line and join the two parts.",
      );
    return new YamlTree(document?.contents ?? null, positionAt, budget, encoding === "latin1");
  } catch (error) {
    if (error instanceof FileLimitError) return errorAt(error.offset, error.message, error.fix);
    throw error;
  }
}

/** Parses the text outside the runs, and puts their items back into the lists that they came from. */
function composeAround(
  text: string,
  runs: ItemRun[],
  purpose: ReadPurpose,
): ComposedYaml<ItemRun> & { budget: MemoryBudget } {
  const budget = new MemoryBudget(purpose);
  for (const { items } of runs) for (const { template } of items) budget.spendOnValues(template.valueCount);
  if (text.length >= LARGE_TEXT) budget.spendOnParsing(withoutGaps(text, runs));

  const composed = composeYaml(text, MAX_DEPTH, runs);
  const { documents, errors, listOffsets } = composed;
  const firstError = errors.reduce((first, { pos }) => Math.min(first, pos[0]), Infinity);
  // A run may only have looked like items, for example inside a string. A syntax error can also leave real
  // items outside any list. Those need not be parsed, unless the error would then be found among them.
  const confirmed = runs.filter(
    (run) =>
      listOffsets.get(run) !== undefined ||
      (listOffsets.has(run) && errors.length > 0 && firstError !== run.end),
  );
  if (confirmed.length < runs.length) return composeAround(text, confirmed, purpose);

  const runsByList = Map.groupBy(runs, (run) => listOffsets.get(run));
  const lists: YAMLSeq[] = [];
  if (runs.length > 0)
    for (const document of documents) visit(document, { Seq: (_, list) => void lists.push(list) });
  for (const list of lists) {
    const own = runsByList.get(list.range?.[0]);
    if (own) list.items = withDeferredItems(text, list.items as ParsedNode[], own);
  }
  return { ...composed, budget };
}
