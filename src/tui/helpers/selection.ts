// A selection in a list of any length, of which only the part around the screen is held.
import type { Page } from "../../control/messages.ts";
import { clamp, scrollTo } from "./clamp.ts";

export interface Keyed {
  key: string;
}

export interface Selection<Row extends Keyed> {
  /** Absent until the first answer. */
  page?: Page<Row>;
  /** Positions in the whole list. */
  index: number;
  top: number;
  /** Set while the selection waits for another page: the key of the row to go to, or true to go by `index`. */
  target?: string | true;
  /** Counts up whenever a target is set. */
  jumps: number;
  /** A key that was typed before this time was aimed at rows that have since moved. */
  settledAt: number;
}

export const NO_SELECTION: Selection<never> = { index: 0, top: 0, jumps: 0, settledAt: 0 };

/** How long a person takes to notice that another row is selected, in milliseconds. */
const REACTION_MS = 250;

export function selectedRow<Row extends Keyed>({ page, index, target }: Selection<Row>): Row | undefined {
  return target === undefined ? rowAt(page, index) : undefined;
}

/** The key of the row to keep selected. A list that `follows` stays at its top, once there, as rows arrive. */
export function anchorOf<Row extends Keyed>(selection: Selection<Row>, follows: boolean): string | undefined {
  if (typeof selection.target === "string") return selection.target;
  return follows && selection.index === 0 ? undefined : selectedRow(selection)?.key;
}

/** The position of the first row on a screen of `height` rows. */
export function firstVisible<Row extends Keyed>(
  { page, index, top }: Selection<Row>,
  height: number,
): number {
  const { offset = 0, rows = [] } = page ?? {};
  return clamp(scrollTo(index, top, height), offset, offset + rows.length - height);
}

export function move<Row extends Keyed>(from: Selection<Row>, rows: number, height: number): Selection<Row> {
  const index = clamp(from.index + rows, 0, (from.page?.total ?? 0) - 1);
  const moved = { ...from, index, top: firstVisible(from, height) };
  return rowAt(from.page, index) ? moved : jump(moved, index);
}

/** To a position, or to the row with a key, in the page that comes next. */
export function jump<Row extends Keyed>(from: Selection<Row>, to: number | string): Selection<Row> {
  const goal = typeof to === "string" ? { target: to } : { target: true as const, index: to };
  return { ...from, ...goal, jumps: from.jumps + 1 };
}

/** Takes a new page. The selection keeps to its row, and to its place on the screen. */
export function receive<Row extends Keyed>(
  from: Selection<Row>,
  page: Page<Row>,
  follows: boolean,
  now: number,
): Selection<Row> {
  const anchor = anchorOf(from, follows);
  const found = page.rows.findIndex(({ key }) => key === anchor);
  const index = page.offset + (found < 0 ? clamp(from.index - page.offset, 0, page.rows.length - 1) : found);
  const next = { ...from, page, index, top: from.top + index - from.index, target: undefined };

  const before = selectedRow(from);
  if (!before) return next;
  const isOvertaken =
    before.key !== selectedRow(next)?.key && page.rows.some(({ key }) => key === before.key);
  const hasMoved = page.rows.some(
    ({ key }, row) => key !== (rowAt(from.page, page.offset + row)?.key ?? key),
  );
  if (isOvertaken) return { ...next, settledAt: now + REACTION_MS };
  return hasMoved || before.key !== selectedRow(next)?.key ? { ...next, settledAt: now } : next;
}

function rowAt<Row>(page: Page<Row> | undefined, index: number): Row | undefined {
  return page?.rows[index - page.offset];
}
