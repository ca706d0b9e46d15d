import type { RawConfig } from "../../../src/fields";
import type { Model } from "../../../src/maps/register-map";
import { Signal } from "../../../src/signal";
import { api } from "../api";
import type { Form } from "../form/form";
import { text } from "../strings";

/** The running node behind a form, for as long as the form still describes it. */
export class Deployed {
  readonly changed = new Signal();
  readonly written = new Signal();
  private opened: string | undefined;
  private isRunning = false;
  /** Of the form as it was last checked. */
  private identity = "";

  constructor(
    private readonly form: Form,
    private readonly node: EditorNode,
    private readonly model: Model,
  ) {
    form.changed.on((config) => {
      this.identity = this.identityOf(config);
      this.opened ??= this.identity;
      this.changed.emit();
    });
  }

  get isDescribed(): boolean {
    return !this.node.changed && this.identity === this.opened;
  }

  get isAtHand(): boolean {
    return this.isDescribed && this.isRunning;
  }

  get takesWrites(): boolean {
    return this.isAtHand && RED.user.hasPermission("thermobus.write");
  }

  setRunning(isRunning: boolean): void {
    if (isRunning === this.isRunning) return;
    this.isRunning = isRunning;
    this.changed.emit();
  }

  /** What decides which instrument is meant, and what its numbers mean. */
  identityOf(config: RawConfig): string {
    return JSON.stringify(
      ["bus", "address", "line", ...Object.keys(this.model.options)].map((name) => config[name]),
    );
  }

  write<T>(action: string, body: object): Promise<T> {
    return this.call<T>(action, body).finally(() => this.written.emit());
  }

  async call<T>(action: string, body?: object): Promise<T> {
    if (body && this.identityOf(this.form.config) !== this.opened) throw new Error(text("setup.deployFirst"));
    return api<T>(body ? "POST" : "GET", `devices/${encodeURIComponent(this.node.id)}/${action}`, body);
  }
}
