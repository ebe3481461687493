import { type ParsedNode, visit, type YAMLSeq } from "yaml";
import type { Problem } from "../../model/problem.ts";
import type { Encoding } from "../decode.ts";
import { FileLimitError, MAX_DEPTH, MAX_YAML_ERRORS } from "../limits.ts";
import { type ComposedYaml, composeYaml, withoutGaps } from "./compose.ts";
import { findItemRuns, type ItemRun, withDeferredItems } from "./item-runs.ts";
import { indexLines } from "./lines.ts";
import { MemoryBudget, type ReadPurpose } from "./memory-budget.ts";
import { repairYaml } from "./repair.ts";
import { describeSyntaxErrors } from "./syntax-errors.ts";
import { YamlTree } from "./tree.ts";

/** The library takes only milliseconds to parse a shorter text whole. */
const LARGE_TEXT = 16 * 1024;
/** Before the library parses over ten times this many characters, it tries this many, in case they are all errors. */
const TRIAL_LENGTH = 100_000;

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
    if (second) {
      const fix = "Remove the --- line and join the two parts.";
      return errorAt(second.range[0], "a second YAML document starts here", fix);
    }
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
  const rest = withoutGaps(text, runs);
  if (rest.length > 10 * TRIAL_LENGTH) {
    const trial = composeYaml<ItemRun>(text.slice(0, TRIAL_LENGTH), MAX_DEPTH);
    if (trial.errors.length >= MAX_YAML_ERRORS) return { ...trial, budget };
  }
  if (text.length >= LARGE_TEXT) budget.spendOnParsing(rest);

  const composed = composeYaml(text, MAX_DEPTH, runs);
  const confirmed = confirmedRuns(runs, composed);
  if (confirmed.length < runs.length) return composeAround(text, confirmed, purpose);
  const { documents, listOffsets, tooDeepAt } = composed;
  if (tooDeepAt !== undefined)
    throw new FileLimitError(
      tooDeepAt,
      `values are nested over ${MAX_DEPTH} deep`,
      "Look for brackets that are not closed.",
    );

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

/** Leaves out the runs that only looked like list items, for example inside a string. */
function confirmedRuns(
  runs: ItemRun[],
  { errors, listOffsets, tooDeepAt = Infinity }: ComposedYaml<ItemRun>,
): ItemRun[] {
  const firstError = errors.reduce((first, { pos }) => Math.min(first, pos[0]), Infinity);
  return runs.filter((run) => {
    if (listOffsets.get(run) !== undefined || run.start >= tooDeepAt) return true;
    // A syntax error can leave real items outside any list. They are only parsed if the error would be among them.
    return listOffsets.has(run) && errors.length > 0 && firstError !== run.end;
  });
}
