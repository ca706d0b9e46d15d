import { isPlainObject } from "../common/loose-values";
import type { Program } from "./program";
import type { Source } from "./wiring";

type FeedMessage = Readonly<Partial<Record<"payload" | "topic" | "faults", unknown>>>;

/** Passes readings and events that arrive as messages to a program. */
export class Feed {
  constructor(private readonly program: Program) {}

  /** Takes a reading in either output form, or an event. `isOurs` is true if a running device node sent it. */
  take({ payload, topic, faults }: FeedMessage, source: Source, isOurs: boolean): void {
    const { sensors, config } = this.program;
    const values = isPlainObject(payload) ? payload : { [String(topic)]: payload };
    const faulted = isPlainObject(faults)
      ? [...config.measured, ...config.point].find((name) => Object.hasOwn(faults, name))
      : undefined;
    if (faults === undefined && typeof values.event === "string") {
      this.takeEvent(values, source);
    } else if (isPlainObject(faults) && faulted !== undefined) {
      sensors.report(source, {
        reason: "fault",
        text: `${sensors.labelOf({ source, point: faulted }) ?? faulted} has no valid reading (${String(faults[faulted])})`,
      });
    } else {
      for (const name of config.measured) {
        const value = values[name];
        if (typeof value !== "number" || !Number.isFinite(value)) continue;
        sensors.report(source);
        sensors.measure(source, name, value);
      }
      const [held, ...others] = config.point.map((name) => values[name]);
      if (typeof held === "number" && others.every((other) => other === held))
        this.program.writer.takeReading(held, source.id, isOurs);
    }
    this.program.reportIfChanged();
  }

  private takeEvent({ event, point, text }: Record<string, unknown>, source: Source): void {
    const { sensors, config } = this.program;
    const isMeasured = config.measured.some((name) => name === point);
    if (event === "offline" || (event === "fault" && isMeasured))
      sensors.report(source, { reason: event, text: String(text) });
    else if (event === "online" || (event === "faultCleared" && isMeasured)) sensors.report(source);
  }
}
