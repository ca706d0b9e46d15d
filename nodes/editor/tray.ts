export interface Tray {
  /** The buttons get this id, followed by "-ok" and "-cancel". */
  id: string;
  /** Node-RED shows the title as HTML, so it must not include users' text. */
  title: string;
  width: number;
  doneLabel?: string;
  content: HTMLElement;
  /** The element of `content` that shows what `apply` returns. */
  problem: HTMLElement;
  /** Applies the user's edits, or returns why it cannot. */
  apply: () => string | undefined;
}

/** Opens a dialog in a tray, as Node-RED opens a node's form. */
export function showTray({ id, title, width, doneLabel, content, problem, apply }: Tray): void {
  const done = (): void => {
    problem.textContent = apply() ?? "";
    if (problem.textContent) problem.scrollIntoView();
    else RED.tray.close();
  };
  RED.view.state(RED.state.EDITING);
  RED.tray.show({
    title,
    width,
    buttons: [
      { id: `${id}-cancel`, text: RED._("common.label.cancel"), click: () => RED.tray.close() },
      { id: `${id}-ok`, text: doneLabel ?? RED._("common.label.done"), class: "primary", click: done },
    ],
    open: (tray) => void tray.find(".red-ui-tray-body").append(content),
    close: () => RED.view.state(RED.state.DEFAULT),
  });
}
