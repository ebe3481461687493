import type { Page } from "../../control/messages.ts";
import { clamp } from "../draw/layout.ts";

export type Fetch<Row> = (range: { offset: number; limit: number; anchor?: string }) => Promise<Page<Row>>;

/** A selection in a list of any length, of which only the part around the screen is held. */
export class Cursor<Row extends { key: string }> {
  /** Positions in the whole list. */
  index = 0;
  top = 0;
  page: Page<Row> = { rows: [], offset: 0, total: 0 };
  loaded = false;
  private readonly fetch: Fetch<Row>;
  /** At the top, it stays there as rows arrive. Elsewhere it keeps to its row. */
  private readonly follows: boolean;
  private requests = 0;
  /** The row to go to, until an answer has come. */
  private sought: string | undefined;

  constructor(fetch: Fetch<Row>, follows: boolean) {
    this.fetch = fetch;
    this.follows = follows;
  }

  get row(): Row | undefined {
    return this.page.rows[this.index - this.page.offset];
  }

  visible(height: number): Row[] {
    const { rows, offset } = this.page;
    this.top = clamp(
      clamp(this.top, this.index - height + 1, this.index),
      offset,
      offset + rows.length - height,
    );
    return rows.slice(this.top - offset, this.top - offset + height);
  }

  /** With `key`, it goes to that row, if there is one. */
  async load(height: number, key?: string): Promise<void> {
    const request = ++this.requests;
    this.sought = key ?? this.sought;
    const reach = Math.max(1, height);
    const page = await this.fetch({
      offset: Math.max(0, this.index - reach),
      limit: 2 * reach + 1,
      anchor: this.anchor,
    });
    if (request !== this.requests) return;
    const { anchor } = this;
    const found = page.rows.findIndex((row) => row.key === anchor);
    const index =
      page.offset + (found < 0 ? clamp(this.index - page.offset, 0, page.rows.length - 1) : found);
    this.top += index - this.index;
    this.index = index;
    this.page = page;
    this.sought = undefined;
    this.loaded = true;
  }

  /** Fetches only when the selection leaves the rows that are held. */
  move(rows: number, height: number): Promise<void> | undefined {
    this.index = clamp(this.index + rows, 0, this.page.total - 1);
    return this.row ? undefined : this.load(height);
  }

  /** For a list that is now filtered or ordered otherwise. */
  restart(height: number): Promise<void> {
    // No row is selected until the answer comes, so none is followed.
    this.index = -1;
    return this.load(height);
  }

  private get anchor(): string | undefined {
    return this.sought ?? (this.follows && this.index === 0 ? undefined : this.row?.key);
  }
}
