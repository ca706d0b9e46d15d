/** Builds elements without ever parsing HTML, so that users' text stays text. */

type Child = Node | string | undefined | false;
type Properties<T> = Partial<Omit<T, "style">>;

export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: string | Properties<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  Object.assign(element, typeof properties === "string" ? { className: properties } : properties);
  element.append(...children.filter((child) => child !== undefined && child !== false));
  return element;
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: (Element | string)[]
): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

function icon(name: string): HTMLElement {
  return el("i", { className: `fa fa-${name}`, ariaHidden: "true" });
}

export function button(label: string, iconName: string, onclick: () => void): HTMLButtonElement {
  return el("button", { type: "button", className: "red-ui-button", onclick }, icon(iconName), ` ${label}`);
}

export function iconButton(label: string, iconName: string, onclick: () => void): HTMLButtonElement {
  const className = "red-ui-button red-ui-button-small";
  return el("button", { type: "button", className, title: label, ariaLabel: label, onclick }, icon(iconName));
}

export function collapsible(title: Child | Child[], open: boolean, ...children: Child[]): HTMLDetailsElement {
  return el(
    "details",
    { className: "thermobus-fold", open },
    el("summary", {}, ...[title].flat()),
    ...children,
  );
}

/** Says beside a fold's title what is set inside. */
export function setFoldNote(fold: HTMLElement, note: string): void {
  const title = fold.querySelector("summary");
  let element = title?.querySelector<HTMLElement>(".thermobus-fold-note");
  if (!element) title?.firstChild?.after(" ", (element = el("span", "thermobus-fold-note")));
  if (element) element.textContent = element.title = note;
}

export function table(headings: readonly string[], body: HTMLTableSectionElement): HTMLElement {
  const head = el("thead", {}, el("tr", {}, ...headings.map((heading) => el("th", {}, heading))));
  return el("div", "thermobus-scroll", el("table", "thermobus-table", head, body));
}

export function rowOfCells(...contents: Child[]): HTMLTableRowElement {
  return el("tr", {}, ...contents.map((content) => el("td", {}, content)));
}

/** Creates a status line that screen readers announce. It takes no space while it is empty. */
export function notice(kind: "hint" | "warning" | "problem"): HTMLElement {
  return el("div", { className: `thermobus-${kind}`, role: "status" });
}

export function markInvalid(input: HTMLElement, isInvalid: boolean): void {
  input.classList.toggle("input-error", isInvalid);
  input.ariaInvalid = String(isInvalid);
}

/** Formats a stored property for a text box. */
export function asText(value: unknown): string {
  if (Array.isArray(value)) return value.map(asText).join(", ");
  return ["string", "number", "boolean"].includes(typeof value) ? String(value) : "";
}

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  el("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** Stops the element's edit events from making the form validate again. Use it for controls that edit no property. */
export function stopChangeEvents(element: HTMLElement): void {
  for (const type of ["input", "change"]) element.addEventListener(type, (event) => event.stopPropagation());
}

/** Creates a button that opens the file dialog, together with its hidden file input. */
export function filePicker(
  label: string,
  iconName: string,
  accept: string,
  picked: (file: File) => void,
): HTMLElement {
  const input = el("input", { type: "file", accept, hidden: true });
  input.onchange = () => {
    const file = input.files?.[0];
    if (file) picked(file);
    input.value = "";
  };
  stopChangeEvents(input);
  return el(
    "span",
    {},
    input,
    button(label, iconName, () => input.click()),
  );
}
