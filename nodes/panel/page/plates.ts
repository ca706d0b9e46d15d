import type { Curves, Sample } from "../../../src/records/buckets";
import { columnKey } from "../../../src/records/columns";
import { el } from "../../editor/dom";
import type { DeviceView } from "../protocol";
import type { Connection, State } from "./connection";
import { Faceplate } from "./faceplate";
import { Widgets } from "./parts";
import { Refresher } from "./refresher";
import { NO_CURVES, TAIL_SPAN, type Tails } from "./tails";

const SPARK_POINTS = 45;

export function samplesIn({ layout, devices }: State): Map<string, Sample> {
  return new Map(
    layout.devices.flatMap(({ id: node, points }, device) =>
      points.map(({ name: point }, index): [string, Sample] => {
        const value = devices[device]?.values?.[index];
        return [columnKey({ node, point }), typeof value === "number" ? value : null];
      }),
    ),
  );
}

/** All the faceplates, and the past of their small trends. */
export class Plates {
  private readonly plates = new Widgets(
    el("div", "plates"),
    (view: DeviceView) => new Faceplate(this.connection, view),
  );
  readonly element = this.plates.element;
  private readonly recorded = new Refresher<Curves>(() => this.draw());
  private views: readonly DeviceView[] | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly tails: Tails,
  ) {}

  show(state: State | undefined): void {
    if (state && state.layout.devices !== this.views) this.plates.show((this.views = state.layout.devices));
    const active = state?.alarms.filter((alarm) => alarm.active) ?? [];
    for (const [index, plate] of this.plates.all.entries())
      plate.show(
        state?.devices[index],
        active.filter(({ member }) => member === plate.view.id),
      );
  }

  hurry(): void {
    this.recorded.hurry();
  }

  draw(): void {
    const { connection, recorded, plates } = this;
    const now = connection.state?.time;
    if (now === undefined) return;
    const keys = plates.all.flatMap((plate) => plate.keys);
    recorded.want(keys.join(), TAIL_SPAN / 1.5, () =>
      connection.query("curves", { from: now - TAIL_SPAN, to: now, keys, points: SPARK_POINTS }),
    );
    const { times, series } = this.tails.extend(
      recorded.value ?? NO_CURVES,
      keys,
      (2 * TAIL_SPAN) / SPARK_POINTS,
    );
    for (const plate of plates.all) plate.draw({ times, series: series.splice(0, plate.keys.length) }, now);
  }
}
