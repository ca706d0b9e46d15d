/** Hands what a device node sends to a program. */
import { isPlainObject } from "../loose-values";
import type { Program } from "./program";
import { isWithin } from "./progress";
import type { Source } from "./sensors";

type Message = Readonly<Partial<Record<"payload" | "topic" | "faults", unknown>>>;

export class Feed {
  /** What senders that are no device node of ours have shown that they hold of our writes. */
  private readonly shown = new Map<string, number>();

  constructor(private readonly program: Program) {}

  /** Takes readings in either output form, and events. `isOurs`: the sender is a running device node. */
  take({ payload, topic, faults }: Message, source: Source, isOurs: boolean): void {
    const { program } = this;
    const { measured, point: written } = program.config;
    const values = isPlainObject(payload) ? payload : { [String(topic)]: payload };
    if (faults === undefined && typeof values.event === "string") {
      this.takeEvent(values, source);
      return;
    }
    const faulted = isPlainObject(faults)
      ? [...measured, ...written].find((name) => Object.hasOwn(faults, name))
      : undefined;
    if (isPlainObject(faults) && faulted !== undefined) {
      program.lose(source, {
        reason: "fault",
        text: `${faulted} has no valid reading (${String(faults[faulted])})`,
      });
      return;
    }
    for (const name of measured) {
      const value = values[name];
      if (typeof value === "number" && Number.isFinite(value)) program.sensors.measure(source, name, value);
    }
    const [held, ...others] = written.map((name) => values[name]);
    if (typeof held === "number" && others.every((other) => other === held))
      this.takeSetpoint(held, source, isOurs);
    program.reportNews();
  }

  private takeEvent({ event, point, text }: Record<string, unknown>, source: Source): void {
    const isMeasured = this.program.config.measured.some((name) => name === point);
    if (event === "offline" || (event === "fault" && isMeasured))
      this.program.lose(source, { reason: event, text: String(text) });
  }

  /** Our own device nodes are asked directly whether somebody else has set them. */
  private takeSetpoint(held: number, { id }: Source, isOurs: boolean): void {
    const { output, safeValue, config } = this.program;
    output.seen(held, id);
    safeValue.seen(held);
    if (isOurs) return;
    if (held === output.value) this.shown.set(id, held);
    else if (output.value === undefined) this.shown.delete(id);
    else if (this.shown.get(id) === output.value && !isWithin(config.band, held, output.value))
      this.program.override(`${config.point.join(", ")} was set to ${held} from elsewhere`);
  }
}
