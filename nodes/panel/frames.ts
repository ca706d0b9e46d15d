import { createHash, randomUUID } from "node:crypto";
import type { Cell } from "../../src/cell/cell";
import type { Site } from "../../src/site/site";
import { presentReading } from "../../src/device/present";
import type { PanelFrame, VersionedParts } from "./protocol";
import { deviceFrame, deviceView, programFrame, programView } from "./views";

/** How long a frame's ticket is valid. A page stops showing a frame sooner, so only a delayed command is too old. */
const TICKET_LIFETIME_MS = 5000;

export function digest(text: string): string {
  return createHash("sha1").update(text).digest("base64url").slice(0, 10);
}

/** Builds the frames that tell the pages the present state of a cell. */
export class FrameBuilder {
  private readonly instanceId = randomUUID().slice(0, 8);
  private broadcastVersions: Partial<PanelFrame["versions"]> = {};

  constructor(
    private readonly cell: Cell,
    private readonly site: Site,
    private readonly options: { build: string; hasHorn: boolean },
  ) {}

  /** Tells whether a command's ticket comes from a recent frame of this builder. */
  isFresh(ticket: unknown): boolean {
    const [instanceId, issuedAt] = typeof ticket === "string" ? ticket.split(" ") : [];
    return (
      instanceId === this.instanceId &&
      Math.abs(this.site.clock.now() - Number(issuedAt)) <= TICKET_LIFETIME_MS
    );
  }

  /**
   * Builds the next frame to broadcast. It has the layout and the alarms only if they changed since the last
   * broadcast.
   */
  next(): PanelFrame {
    const { layout, alarms, ...frame } = this.complete();
    const { broadcastVersions } = this;
    const { versions } = frame;
    this.broadcastVersions = versions;
    return {
      ...frame,
      ...(versions.layout !== broadcastVersions.layout && { layout }),
      ...(versions.alarms !== broadcastVersions.alarms && { alarms }),
    };
  }

  /** Builds a frame that includes the layout and the alarms. */
  complete(): PanelFrame & VersionedParts {
    const { cell, site } = this;
    const recorder = site.recorder(cell);
    const members = cell.sortedMembers;
    const devices = members
      .filter(({ program }) => !program)
      .map((member) => ({ member, view: deviceView(member) }));
    const programs = members.flatMap(({ id, name, program }) => (program ? { id, name, program } : []));
    const layout = {
      name: cell.name,
      isRecorded: recorder?.isOn ?? false,
      hasSafeValues: cell.hasSafeValues,
      hasHorn: this.options.hasHorn,
      devices: devices.map(({ view }) => view),
      programs: programs.map(({ id, name, program }) => programView(id, name, program)),
    };
    const alarms = cell.entries;
    return {
      build: this.options.build,
      versions: { layout: digest(JSON.stringify(layout)), alarms: digest(JSON.stringify(alarms)) },
      ticket: `${this.instanceId} ${Math.round(site.clock.now())}`,
      time: site.clock.wall(),
      trip: this.trip(),
      devices: devices.map(({ member, view }) => deviceFrame(member, view)),
      programs: programs.map(({ id, program }) => programFrame(program, recorder?.runOf(id))),
      layout,
      alarms,
    };
  }

  private trip(): PanelFrame["trip"] {
    const { cell, site } = this;
    const { trip, sortedMembers: members } = cell;
    if (!trip) return undefined;
    const unguarded = members.filter(({ device }) => device && !site.safeWrites.heldAt(device));
    const source = members.find(({ id }) => id === trip.cause?.member)?.device;
    const watch = source?.watches.find(({ rule }) => rule.point.name === trip.cause?.point);
    const isLive = source && presentReading(source, 0).presence === "online" && watch?.fault === undefined;
    return {
      ...trip,
      safety: !cell.report.safe ? "unsafe" : cell.hasSafeValues ? "safe" : "none",
      unconfirmed: cell.unconfirmed,
      unguarded: unguarded.map(({ name }) => name),
      present: isLive ? watch?.present?.value : undefined,
    };
  }
}
