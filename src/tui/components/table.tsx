import { Box } from "ink";
import { memo, type ReactNode, use, useMemo } from "react";
import { COLUMN_GAP, type ColumnSize, fitColumns, totalWidth } from "../geometry/column-widths.ts";
import { DASH, ForcedTone, Text } from "./text.tsx";

export interface Column<Row> extends ColumnSize {
  title: string;
  /** Numbers align right, names shorten in the middle, and bars are not highlighted when selected. */
  kind?: "number" | "name" | "bars";
  /** The sort key whose values this column shows. */
  sort?: string;
  /** Null shows as a dash. */
  cell(row: Row, width: number): ReactNode;
}

interface Props<Row> {
  columns: Column<Row>[];
  rows: Row[];
  width: number;
  selected?: Row;
  /** The sorted column gets an arrow, and is never dropped. */
  sorting?: { sort: string; descending: boolean };
  headless?: boolean;
}

export function Table<Row>({ columns, rows, width, selected, sorting, headless }: Props<Row>): ReactNode {
  const sort = sorting?.sort;
  const fitted = useMemo(() => {
    const kept = columns.map((column) =>
      sort && column.sort === sort ? { ...column, priority: 0 } : column,
    );
    return fitColumns(kept, width);
  }, [columns, sort, width]);
  const heading = (column: Column<Row>): ReactNode =>
    sorting && column.sort === sort ? (
      <Text tone="bold">{column.title + (sorting.descending ? "↓" : "↑")}</Text>
    ) : (
      <Text tone="dim">{column.title}</Text>
    );
  return (
    <Box flexDirection="column" flexShrink={0}>
      {!headless && <Cells columns={fitted} content={heading} />}
      {rows.map((row, line) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: rows have no state, and are cheaper to refill than to move
        <TableRow key={line} columns={fitted} row={row} selected={row === selected} />
      ))}
    </Box>
  );
}

interface RowProps<Row> {
  columns: Column<Row>[];
  row: Row;
  selected: boolean;
}

const TableRow = memo(function TableRow<Row>({ columns, row, selected }: RowProps<Row>): ReactNode {
  const isInverted = use(ForcedTone) === undefined && selected;
  const content = ({ kind, cell, width }: Column<Row>): ReactNode => {
    const text = cell(row, width) ?? DASH;
    if (!isInverted || kind === "bars") return text;
    return (
      <ForcedTone value="selected">
        <Text>{text}</Text>
      </ForcedTone>
    );
  };
  return <Cells columns={columns} content={content} inverted={isInverted} />;
}) as <Row>(props: RowProps<Row>) => ReactNode;

interface CellsProps<Row> {
  columns: Column<Row>[];
  content(column: Column<Row>): ReactNode;
  inverted?: boolean;
}

function Cells<Row>({ columns, content, inverted }: CellsProps<Row>): ReactNode {
  return (
    <Box height={1} columnGap={COLUMN_GAP}>
      {/* This highlights the gaps between the cells too. */}
      {inverted && (
        <Box position="absolute">
          <Text tone="selected">{" ".repeat(totalWidth(columns))}</Text>
        </Box>
      )}
      {columns.map((column) => (
        <Box
          key={column.title}
          width={column.width}
          justifyContent={column.kind === "number" ? "flex-end" : "flex-start"}
        >
          <Text wrap={column.kind === "name" ? "truncate-middle" : "truncate"}>{content(column)}</Text>
        </Box>
      ))}
    </Box>
  );
}
