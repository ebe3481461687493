import type { ReactNode } from "react";
import { Dialog, Paragraph, ScrollBox, useDialog, useScroll } from "../components/index.ts";
import { hintOnly, useKeys } from "../keys/index.ts";

export function Pager({ title, children }: { title: string; children: ReactNode }): ReactNode {
  const { escapeKey } = useDialog();
  const scroll = useScroll();
  const close = { ...escapeKey, keys: ["escape", "enter", "q", "?"] };
  useKeys([...scroll.bindings, hintOnly("↑↓", "scroll"), close], { mustWait: () => !scroll.hasMeasured });
  return (
    <Dialog title={title} width={100} footer={scroll.footer}>
      <ScrollBox scroll={scroll}>
        {typeof children === "string" ? <Paragraph>{children}</Paragraph> : children}
      </ScrollBox>
    </Dialog>
  );
}
