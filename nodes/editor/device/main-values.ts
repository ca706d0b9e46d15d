import type { Reading } from "../../../src/device/reading";
import { mainPointsAmong, setpointOf } from "../../../src/maps/faceplate";
import { isReadable, type NamedPoint } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";
import { pointLabel } from "../../catalog";
import { el } from "../dom";
import { strings } from "../strings";
import { showPointValue } from "./point-value";

/** Shows the process value and the set point below the Test button, to compare with the instrument's display. */
export class MainValues {
  readonly element = el("div", "thermobus-main-values");
  private map: RegisterMap | undefined;
  private reading: Reading | undefined;

  constructor(private readonly type: string) {}

  setMap(map: RegisterMap): void {
    this.map = map;
    this.show(this.reading);
  }

  show(reading: Reading | undefined): void {
    this.reading = reading;
    // An instrument can lack points of its map, as an ECM that is only a limiter does.
    const present = [...(this.map?.points.values() ?? [])]
      .filter(isReadable)
      .filter(({ name }) => !reading || name in reading.values || name in reading.faults);
    const setpoint = this.map && setpointOf(this.map);
    const shown = new Set([...mainPointsAmong(present), ...present.filter((point) => point === setpoint)]);
    this.element.replaceChildren(...[...shown].map((point) => this.entry(point)));
  }

  private entry(point: NamedPoint): HTMLElement {
    const title = pointLabel(strings, this.type, point);
    const label = point.channel ? (point.label ?? String(point.channel.number)) : title;
    const value = el("span", "thermobus-value");
    showPointValue(value, point.name, this.reading);
    const entry = el("div", { title }, el("span", "thermobus-unit", label), value);
    entry.classList.toggle("thermobus-main-channel", point.channel !== undefined);
    entry.dataset.main = point.name;
    return entry;
  }
}
