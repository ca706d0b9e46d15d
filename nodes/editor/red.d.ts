/** The parts of Node-RED's editor that we use. */

interface EditorNode {
  id: string;
  type: string;
  name?: string;
  z?: string;
  x?: number;
  y?: number;
  /** The node is disabled. */
  d?: boolean;
  /** The node has been edited since the last deploy. */
  changed?: boolean;
  [property: string]: unknown;
}

interface EditorLink {
  source: EditorNode;
  sourcePort: number;
  target: EditorNode;
}

interface EditorProperty {
  value: unknown;
  type?: string;
  required?: boolean;
  validate?: (this: EditorNode, value: unknown, options: unknown) => true | string;
}

interface NodeDefinition {
  defaults: Record<string, EditorProperty>;
  label: (this: EditorNode) => string;
  oneditprepare: (this: EditorNode) => void;
  [setting: string]: unknown;
}

declare const RED: {
  _(key: string, options?: object): string;
  settings: { context?: { stores?: string[] }; httpNodeRoot?: string };
  /** Shows a notification. The message is HTML, so it must not include users' text. */
  notify(message: string, type: "warning"): void;
  notify(message: HTMLElement, options: { fixed: boolean; buttons: object[] }): { close(): void };
  user: { hasPermission(permission: string): boolean };
  events: {
    on(event: "nodes:add", listener: (node: EditorNode) => void): void;
    on(event: string, listener: () => void): void;
    off(event: string, listener: () => void): void;
    off(event: "nodes:add", listener: (node: EditorNode) => void): void;
    emit(event: string, subject: object): void;
  };
  state: { DEFAULT: number; EDITING: number };
  tray: {
    show(options: {
      title: string;
      width: number;
      buttons: object[];
      open(tray: JQuery): void;
      close(): void;
    }): void;
    close(): void;
  };
  history: { push(event: object): void };
  editor: {
    editConfig(property: string, type: string, id: string): void;
    validateNode(node: EditorNode): void;
  };
  actions: { add(name: string, action: () => void): void; remove(name: string): void };
  sidebar: { addTab(tab: object): void; show(id: string): void; removeTab(id: string): void };
  workspaces: { active(): string | 0; isLocked(id?: string): boolean };
  view: {
    state(state?: number): number;
    redraw(force?: boolean): void;
    selection(): { nodes?: EditorNode[] };
    reveal(id: string): void;
    select(selection: { nodes: EditorNode[] }): void;
  };
  nodes: {
    id(): string;
    node(id: string): EditorNode | null | undefined;
    workspace(id: string): { disabled?: boolean } | undefined;
    subflow(id: string): { in: EditorNode[] } | undefined;
    dirty(isDirty?: boolean): boolean;
    getType(type: string): NodeDefinition | undefined;
    filterNodes(filter: { z?: string; type?: string }): EditorNode[];
    filterLinks(filter: Partial<EditorLink>): EditorLink[];
    addLink(link: EditorLink): void;
    eachNode(visit: (node: EditorNode) => void): void;
    eachConfig(visit: (node: EditorNode) => void): void;
    import(nodes: object[]): { nodes: EditorNode[]; links: EditorLink[] };
    updateConfigNodeUsers?: (node: EditorNode) => void;
  };
};
