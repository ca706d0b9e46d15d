/** The small widgets that the page is built from. */
import { messageOf } from "../../../src/common/errors";
import { el } from "../../editor/dom";
import { RequestError } from "./connection";
import { text } from "./texts";

/** The error codes that are shown as "refused". After any other failed write, the instrument's value is unknown. */
const REFUSAL_CODES = [
  "INVALID_CONFIG",
  "UNKNOWN_POINT",
  "INVALID_VALUE",
  "OUT_OF_RANGE",
  "READ_ONLY",
  "SERVICE_LOCKED",
  "DEVICE_REFUSED",
  "TRIPPED",
  "EXPIRED",
  "QUEUE_FULL",
];
const SUCCESS_MESSAGE_MS = 10_000;

export function button(label: string, onclick: () => void, className = ""): HTMLButtonElement {
  return el("button", { type: "button", className, onclick }, label);
}

/** Sets an element's text only if it has changed, so that screen readers and selections are not disturbed. */
export function setText(element: HTMLElement, content: string): void {
  if (element.textContent !== content) element.textContent = content;
}

export function card(title: string, ...tools: HTMLElement[]): HTMLElement {
  return el(
    "section",
    { className: "card", ariaLabel: title },
    el("header", {}, el("h2", {}, title), ...tools),
  );
}

/** A status line that shows the progress and the result of a request. */
export class Feedback {
  readonly element = el("div", { className: "feedback", role: "status" });
  private timer: ReturnType<typeof setTimeout> | undefined;

  show(content: string, kind: "" | "bad" = ""): void {
    clearTimeout(this.timer);
    this.element.className = `feedback ${kind}`;
    this.element.textContent = content;
  }

  /** Shows `pendingText` until `work` ends, and then shows the result or the error. */
  async track<T>(
    work: Promise<T>,
    successText: (answer: T) => string = () => "",
    pendingText = "",
    errorPrefix = "",
  ): Promise<void> {
    this.show(pendingText);
    try {
      this.show(successText(await work));
      this.timer = setTimeout(() => this.show(""), SUCCESS_MESSAGE_MS);
    } catch (error) {
      const isRefused = error instanceof RequestError && REFUSAL_CODES.includes(error.code);
      this.show(`⚠ ${errorPrefix}${text(isRefused ? "refused" : "unconfirmed")}: ${messageOf(error)}`, "bad");
    }
  }
}

/** Keeps one widget for each item in a list. A widget is created again only if its item has changed. */
export class Widgets<Item extends { id: string }, Widget extends { element: HTMLElement; close?(): void }> {
  all: Widget[] = [];
  private widgetsByKey = new Map<string, Widget>();

  constructor(
    readonly element: HTMLElement,
    private readonly createWidget: (item: Item) => Widget,
  ) {}

  show(items: readonly Item[]): void {
    const before = this.widgetsByKey;
    this.widgetsByKey = new Map(
      items.map((item) => [
        JSON.stringify(item),
        before.get(JSON.stringify(item)) ?? this.createWidget(item),
      ]),
    );
    this.all = [...this.widgetsByKey.values()];
    for (const [key, widget] of before) {
      if (this.widgetsByKey.has(key)) continue;
      widget.close?.();
      widget.element.remove();
    }
    // Move only the elements that are out of place, because a moved element loses the focus.
    for (const [index, { element }] of this.all.entries())
      if (this.element.children[index] !== element)
        this.element.insertBefore(element, this.element.children[index] ?? null);
  }
}
