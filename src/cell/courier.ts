import { isUnanswered } from "../bus/exchange-error";
import { Timer } from "../clock";
import type { Device } from "../device/device";
import { checkWrite, type Step } from "../device/write/check";
import { conflict, overlap } from "../device/write/footprint";
import { hasCode, messageOf, ThermobusError } from "../errors";
import { isReadable, sameValue, showValue } from "../maps/point";
import { claimOf, instrumentOf, type Debt, type Debts } from "./debts";

const ROUND_INTERVAL = 1000;
/** Settings live in memory that wears, and somebody may be standing at the panel. */
const REWRITE_INTERVAL = 10_000;

/** Delivers what is owed through one device node, keeps up what a trip holds, and refuses what would undo that. */
export class Courier {
  private readonly timer: Timer;
  private readonly subscriptions: (() => void)[];
  private isBusy = false;
  private hasNews = false;
  private isStopped = false;

  constructor(
    private readonly id: string,
    private readonly device: Device,
    private readonly debts: Debts,
  ) {
    this.timer = new Timer(device.bus.clock, () => void this.work());
    device.writer.veto = (footprint) => {
      const target = { wire: device.bus.wire, instrument: instrumentOf(device), footprint };
      const holder = debts.holderOf({ device: id, name: "", point: "", value: 0, target }, conflict);
      if (!holder) return undefined;
      const held = `${holder.name}'s ${holder.point} at ${showValue(holder.value)}`;
      return new ThermobusError(
        "TRIPPED",
        `the cell "${holder.heldBy ?? ""}" is tripped, and holds ${held}. Reset it first`,
      );
    };
    this.subscriptions = [
      debts.added.on((target) => {
        device.writer.dropVetoed();
        if (target === id) void this.work();
      }),
      device.instrument.health.changed.on(() => void this.work()),
      device.client.station.ledger.caution.mishapped.on(() => this.doubt()),
      device.writer.confirmed.on(({ step, orderNumber }) => {
        const claim = claimOf(id, device, step);
        debts.confirmed(claim, orderNumber, !device.writer.isWaiting(step, conflict));
      }),
    ];
    // After the nodes that start with this one, whose cell may know better what is owed.
    this.timer.start(0);
  }

  stop(): void {
    this.isStopped = true;
    this.timer.stop();
    for (const unsubscribe of this.subscriptions) unsubscribe();
    for (const debt of this.owed) this.debts.update(debt, { isConfirmed: false });
  }

  /** What a trip holds comes first. */
  private get owed(): Debt[] {
    const own = this.debts.all.filter(({ device }) => device === this.id);
    return own.sort((a, b) => Number(a.heldBy === undefined) - Number(b.heldBy === undefined));
  }

  /** A reply is missing, so what was confirmed may be getting old. It is read again before it is written again. */
  private doubt(): void {
    for (const debt of this.owed.filter(({ isConfirmed }) => isConfirmed)) {
      debt.mustCheck = true;
      this.debts.update(debt, { isConfirmed: false });
    }
  }

  private async work(): Promise<void> {
    this.hasNews = true;
    if (this.isBusy) return;
    this.isBusy = true;
    while (this.takeNews()) {
      this.device.keepProbing(this.owed.length > 0);
      for (const debt of this.owed) if (!(await this.attend(debt))) break;
    }
    this.isBusy = false;
    if (this.isStopped) return;
    const isOwing = this.owed.length > 0;
    this.device.keepProbing(isOwing);
    if (isOwing) this.timer.start(ROUND_INTERVAL);
  }

  private takeNews(): boolean {
    const { hasNews } = this;
    this.hasNews = false;
    return hasNews && !this.isStopped;
  }

  /** Resolves with false if the instrument is out of reach, so that the debts after this one keep their order. */
  private async attend(debt: Debt): Promise<boolean> {
    const { device, debts } = this;
    const { problem } = device.instrument.health;
    if (this.isStopped || !debts.all.includes(debt)) return true;
    if (problem) {
      for (const each of this.owed) debts.update(each, { isConfirmed: false, problem: problem.message });
      return false;
    }
    try {
      const step = this.stepOf(debt);
      const holder = debt.heldBy === undefined ? debts.holderOf(debt) : undefined;
      if (holder) debts.update(debt, { isConfirmed: holder.isConfirmed, problem: holder.problem });
      else await this.deliver(debt, step);
      return true;
    } catch (error) {
      debts.update(debt, { isConfirmed: false, problem: messageOf(error) });
      return !isUnanswered(error) && !hasCode(error, "BUS_UNAVAILABLE");
    }
  }

  private stepOf(debt: Debt): Step {
    // It was checked for service rights when it was asked for.
    const [step] = checkWrite({ ...this.device.config, allowService: true }, [[debt.point, debt.value]], {
      persist: false,
    });
    const target = step && claimOf(this.id, this.device, step).target;
    if (!step || (debt.target && debt.target.instrument !== target?.instrument))
      throw new Error(
        `the node now has another address than when ${debt.point} ${showValue(debt.value)} was asked for`,
      );
    this.debts.update(debt, { target });
    return step;
  }

  private async deliver(debt: Debt, step: Step): Promise<void> {
    const { device, debts } = this;
    const { clock } = device.bus;
    const isHeld = debt.heldBy !== undefined;
    if (isHeld && (debt.isConfirmed || debt.mustCheck || clock.now() < debt.nextTryAt))
      await this.check(debt, step);
    if (debt.isConfirmed || clock.now() < debt.nextTryAt || !debts.all.includes(debt)) return;
    // A newer write may yet replace it.
    if (!isHeld && device.writer.isWaiting(step, overlap, true)) return;
    try {
      const { outcome } = await device.writer.accounted(
        isHeld ? "trip" : "safe value",
        [[debt.point, debt.value]],
        () => device.writer.writeSafe(step, isHeld),
      );
      if (outcome[step.point.name] !== "unchanged") debt.nextTryAt = clock.now() + REWRITE_INTERVAL;
      if (outcome[step.point.name] === "superseded") return;
      if (outcome[step.point.name] === "sent" && step.point.read)
        throw new Error(`${debt.point} cannot be read back`);
      debts.update(debt, { isConfirmed: !this.isStopped || !isHeld, problem: undefined });
    } catch (error) {
      if (hasCode(error, "DEVICE_REFUSED", "NOT_APPLIED")) debt.nextTryAt = clock.now() + REWRITE_INTERVAL;
      throw error;
    }
  }

  private async check(debt: Debt, { point, value }: Step): Promise<void> {
    if (!isReadable(point)) return;
    const { values, faults } = await this.device.look([point], "watch");
    const held = values[point.name];
    debt.mustCheck = false;
    if (sameValue(held, value)) this.debts.update(debt, { isConfirmed: !this.isStopped, problem: undefined });
    else {
      const problem = `it holds ${showValue(held ?? faults[point.name] ?? "nothing")}`;
      this.debts.update(debt, {
        isConfirmed: false,
        problem: debt.isConfirmed ? problem : (debt.problem ?? problem),
      });
    }
  }
}
