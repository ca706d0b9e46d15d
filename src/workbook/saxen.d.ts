/** The part of saxen that we use. The package has no types of its own. */
declare module "saxen" {
  export function decode(text: string): string;
  export class Parser {
    on(event: "openTag", listener: (name: string, attributes: () => Record<string, string>) => void): void;
    on(event: "closeTag" | "text" | "cdata" | "error", listener: (text: string) => void): void;
    parse(xml: string): void;
    stop(): void;
  }
}
