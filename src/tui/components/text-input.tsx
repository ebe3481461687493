import { Box, type DOMElement, measureElement, useCursor } from "ink";
import { type ReactNode, use, useLayoutEffect, useRef, useState } from "react";
import stringWidth from "string-width";
import { printable } from "../../text/printable.ts";
import { graphemes, type LineState } from "../keys/index.ts";
import { ForcedTone, Text } from "./text.tsx";

/** Matches a URL's password. Until the @ is typed, that is whatever follows the colon, unless it is a port. */
const PASSWORD = /(?<=:\/\/[^:[]*:)(?:.*(?=@)|(?!\d{0,5}\/?$).+)/;

interface Props {
  line: LineState;
  width: number;
  focused: boolean;
  placeholder?: string;
}

/** Shows a line that is being edited, scrolled to keep the cursor in view. */
export function TextInput({ line, width, focused, placeholder }: Props): ReactNode {
  const characters = graphemes(maskPassword(line.text)).map((character) => printable(character));
  let [start, column] = [focused ? line.cursor : 0, 0];
  while (start > 0 && column + stringWidth(characters[start - 1] ?? "") < width - 1)
    column += stringWidth(characters[--start] ?? "");
  const isUnderDialog = use(ForcedTone) !== undefined;
  return (
    <Box width={width} height={1}>
      {focused && !isUnderDialog && <Cursor column={column} />}
      <Text tone={line.text ? "plain" : "dim"} masked>
        {characters.slice(start).join("") || placeholder}
      </Text>
    </Box>
  );
}

/** Masks a URL that is being edited. The length stays the same, so that the cursor keeps its place. */
export function maskPassword(text: string): string {
  return text.replace(PASSWORD, (secret) => "*".repeat(graphemes(secret).length));
}

/** Places the terminal's cursor `column` cells to the right of this element. */
function Cursor({ column }: { column: number }): ReactNode {
  const box = useRef<DOMElement>(null);
  const [origin, setOrigin] = useState<{ x: number; y: number }>();
  useLayoutEffect(() => {
    const { x, y } = measureElement(box.current as DOMElement);
    if (x !== origin?.x || y !== origin.y) setOrigin({ x, y });
  });
  useCursor().setCursorPosition(origin && { x: origin.x + column, y: origin.y });
  return <Box ref={box} />;
}
