// The selection in a list of any length, of which only the page around the screen is loaded.
import type { Page } from "../../control/messages.ts";
import { clamp, scrollIntoView } from "./clamp.ts";

export interface KeyedRow {
  key: string;
}

export interface Selection<Row extends KeyedRow> {
  page?: Page<Row>;
  /** The selected row and the top row on screen, as positions in the whole list. */
  index: number;
  top: number;
  /** Set while a jump waits for its page: the key of the row to select, or true to select `index`. */
  pending?: string | true;
  /** Counts jumps, so that each one fetches a page. */
  jumps: number;
  /** A key typed before this time was aimed at rows that have since moved. */
  settledAt: number;
}

export const NO_SELECTION: Selection<never> = { index: 0, top: 0, jumps: 0, settledAt: 0 };

/** A person takes about this long to notice that another row is selected. */
const REACTION_MS = 250;

export function selectedRow<Row extends KeyedRow>({ page, index, pending }: Selection<Row>): Row | undefined {
  return pending === undefined ? rowAt(page, index) : undefined;
}

/** Returns the key of the row that should stay selected in the next page. */
export function anchorKey(selection: Selection<KeyedRow>, sticksToTop: boolean): string | undefined {
  if (typeof selection.pending === "string") return selection.pending;
  return sticksToTop && selection.index === 0 ? undefined : selectedRow(selection)?.key;
}

export function firstVisible({ page, index, top }: Selection<KeyedRow>, height: number): number {
  const { offset = 0, rows = [] } = page ?? {};
  return clamp(scrollIntoView(index, top, height), offset, offset + rows.length - height);
}

export function moveBy<Row extends KeyedRow>(
  from: Selection<Row>,
  rows: number,
  height: number,
): Selection<Row> {
  const index = clamp(from.index + rows, 0, (from.page?.total ?? 0) - 1);
  const moved = { ...from, index, top: firstVisible(from, height) };
  return rowAt(from.page, index) ? moved : jumpTo(moved, index);
}

/** Selects a position, or the row with a key, once the next page arrives. */
export function jumpTo<Row extends KeyedRow>(from: Selection<Row>, to: number | string): Selection<Row> {
  const next = { ...from, jumps: from.jumps + 1 };
  return typeof to === "string" ? { ...next, pending: to } : { ...next, pending: true, index: to };
}

/** Takes a new page. The selected row stays selected, at the same place on the screen. */
export function applyPage<Row extends KeyedRow>(
  from: Selection<Row>,
  page: Page<Row>,
  sticksToTop: boolean,
  now: number,
): Selection<Row> {
  const { rows, offset } = page;
  const anchor = anchorKey(from, sticksToTop);
  const found = rows.findIndex(({ key }) => key === anchor);
  const index = offset + (found < 0 ? clamp(from.index - offset, 0, rows.length - 1) : found);
  const next = { ...from, page, index, top: from.top + index - from.index, pending: undefined };

  const before = selectedRow(from);
  if (!before) return next;
  const isOtherRow = before.key !== selectedRow(next)?.key;
  if (isOtherRow && rows.some(({ key }) => key === before.key))
    return { ...next, settledAt: now + REACTION_MS };
  const hasMoved = rows.some(({ key }, row) => key !== (rowAt(from.page, offset + row)?.key ?? key));
  return hasMoved || isOtherRow ? { ...next, settledAt: now } : next;
}

function rowAt<Row>(page: Page<Row> | undefined, index: number): Row | undefined {
  return page?.rows[index - page.offset];
}
