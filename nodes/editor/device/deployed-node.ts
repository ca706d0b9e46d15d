import type { RawConfig } from "../../../src/common/fields";
import type { Model } from "../../../src/maps/register-map";
import { Signal } from "../../../src/common/signal";
import type { LiveValues } from "../../admin/reports";
import { fingerprintOf, identityOf } from "../../fingerprint";
import { api } from "../api";
import { busNode } from "../bus-nodes";
import type { Form } from "../form/form";
import { text } from "../strings";

/** Connects a form to its running node, for as long as the form's settings match that node. */
export class DeployedNode {
  readonly changed = new Signal();
  readonly written = new Signal();
  private identityAtOpen: string | undefined;
  private isRunning = false;
  /** The form's identity (bus, address, line and options) when the form was last validated. */
  private identity = "";

  constructor(
    private readonly form: Form,
    private readonly node: EditorNode,
    private readonly model: Model,
  ) {
    form.changed.on((config) => {
      this.identity = this.identityOf(config);
      this.identityAtOpen ??= this.identity;
      this.changed.emit();
    });
  }

  get matchesForm(): boolean {
    return !this.node.changed && this.identity === this.identityAtOpen;
  }

  get isAvailable(): boolean {
    return this.matchesForm && this.isRunning;
  }

  get canWrite(): boolean {
    return this.isAvailable && RED.user.hasPermission("thermobus.write");
  }

  /**
   * Fetches the live values. Returns undefined if the running node or its bus differs from the editor's, as after
   * another user's deploy.
   */
  async values(): Promise<LiveValues | undefined> {
    const values = await this.call<LiveValues>("values").catch(() => undefined);
    const isRunning = values?.fingerprint === this.fingerprint;
    if (isRunning !== this.isRunning) {
      this.isRunning = isRunning;
      this.changed.emit();
    }
    return isRunning ? values : undefined;
  }

  identityOf(config: RawConfig): string {
    return identityOf(this.model, config);
  }

  write<T>(action: string, body: object): Promise<T> {
    return this.call<T>(action, body).finally(() => this.written.emit());
  }

  async call<T>(action: string, body?: object): Promise<T> {
    if (body && this.identityOf(this.form.config) !== this.identityAtOpen)
      throw new Error(text("setup.deployFirst"));
    return api<T>(
      body ? "POST" : "GET",
      `devices/${encodeURIComponent(this.node.id)}/${action}`,
      body && { ...body, fingerprint: this.fingerprint },
    );
  }

  private get fingerprint(): string {
    return fingerprintOf(this.model, this.node, busNode(this.node.bus));
  }
}
