import { Writable } from "node:stream";
import { Box, type Instance, render, Text } from "ink";
import { memo, type ReactNode } from "react";
import type { Line, Size } from "./draw/line.ts";
import { detectLook, encodeLine } from "./terminal/look.ts";

// One node a line keeps React and Yoga out of the profile.
const Row = memo(({ text }: { text: string }) => <Text wrap="truncate">{text || " "}</Text>);

function Rows({ rows, size }: { rows: string[]; size: Size }): ReactNode {
  return (
    <Box flexDirection="column" width={size.width} height={size.height}>
      {rows.map((text, row) => (
        <Row key={row} text={text} />
      ))}
    </Box>
  );
}

export interface ScreenSource {
  size(): Size;
  lines(): Line[];
  show(frame: string): void;
}

/** Renders lines with Ink, and hands over each whole frame. */
export class Screen {
  private readonly source: ScreenSource;
  private readonly look = detectLook(process.env);
  private readonly output: Writable;
  private ink: Instance | undefined;
  private frame = "";
  /** The rows on screen. Ink takes a millisecond for a wide one, so it gets only those that are new. */
  private rendered = new Map<string, string>();
  private scheduled = false;
  private closed = false;

  constructor(source: ScreenSource) {
    this.source = source;
    this.output = new Writable({
      decodeStrings: false,
      write: (frame: string, _encoding, done) => {
        this.frame = frame;
        done();
      },
    });
  }

  /** Any number of changes in one turn of the event loop make one frame. */
  schedule(): void {
    if (!this.scheduled) setImmediate(() => this.draw());
    this.scheduled = true;
  }

  close(): void {
    this.closed = true;
    this.ink?.unmount();
  }

  private draw(): void {
    this.scheduled = false;
    if (this.closed) return;
    const rows = this.source.lines().map((line) => encodeLine(line, this.look));
    const fresh = [...new Set(rows)].filter((row) => !this.rendered.has(row));
    for (const [index, row] of this.render(fresh).entries()) this.rendered.set(fresh[index] as string, row);
    this.rendered = new Map(rows.map((row) => [row, this.rendered.get(row) ?? ""]));
    this.source.show(rows.map((row) => this.rendered.get(row)).join("\n"));
  }

  private render(rows: string[]): string[] {
    if (rows.length === 0) return [];
    const size = { width: this.source.size().width, height: rows.length };
    const stdout = Object.assign(this.output, { columns: size.width, rows: size.height });
    const tree = <Rows rows={rows} size={size} />;
    // In debug mode, Ink writes whole frames at once and leaves the cursor alone.
    if (this.ink) this.ink.rerender(tree);
    else this.ink = render(tree, { stdout, debug: true, patchConsole: false, isScreenReaderEnabled: false });
    return this.frame.split("\n");
  }
}
