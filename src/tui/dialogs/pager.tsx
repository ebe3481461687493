import type { ReactNode } from "react";
import { Dialog, Paragraph, ScrollBox, useDialog, useScroll } from "../components/index.ts";
import { hintOnly, useKeys } from "../keys/index.ts";

/** A dialog with content that scrolls. */
export function Pager({ title, children }: { title: string; children: ReactNode }): ReactNode {
  const { escape: close } = useDialog();
  const scroll = useScroll();
  useKeys([...scroll.bindings, hintOnly("↑↓", "scroll"), { ...close, keys: ["escape", "enter", "q", "?"] }], {
    mustWait: () => !scroll.hasMeasured,
  });
  return (
    <Dialog title={title} width={100} footer={scroll.footer}>
      <ScrollBox scroll={scroll}>
        {typeof children === "string" ? <Paragraph>{children}</Paragraph> : children}
      </ScrollBox>
    </Dialog>
  );
}
