import type { Bus } from "../../bus/bus";
import { messageOf } from "../../common/errors";
import { ConfigError } from "../../common/fields";
import { characterTime, sameLine, type Line } from "../../protocol/line";
import type { Protocol, Span, Unit } from "../../protocol/request";
import { identify, signaturesFor, type Identification } from "./identify";
import type { ScanRequest } from "./request";
import { AddressProbe } from "./address-probe";

export interface FoundInstrument extends Identification {
  address: Unit;
  protocol: Protocol;
  line: Line;
}

export interface ScanProgress {
  state: "running" | "done" | "cancelled" | "failed";
  done: number;
  total: number;
  secondsLeft: number;
  finds: FoundInstrument[];
  problem?: string;
}

/** One pass over the addresses, with one protocol and one set of line settings. */
interface ScanPass {
  line: Line;
  protocol: Protocol;
  units: Unit[];
  /** Every built-in model answers at least one of these reads, if only with an exception. */
  detectionReads: Span[];
}

const MAX_HEC_UNIT = 15;
/** The approximate wire time of one detection read, for the first estimate of the time left. */
const DETECTION_READ_CHARACTERS = 24;

function unitsOf(protocol: Protocol, { from, to }: ScanRequest): Unit[] {
  const range = (first: number, last: number): number[] =>
    Array.from({ length: Math.max(0, last - first + 1) }, (_, index) => first + index);
  // Skip Modbus address 0, which is the broadcast. HEC unit numbers start at 0, and an instrument may have none.
  if (protocol !== "hec") return range(Math.max(1, from), to);
  return from > 1
    ? range(from, Math.min(to, MAX_HEC_UNIT))
    : [...range(0, Math.min(to, MAX_HEC_UNIT)), "none"];
}

function detectionReadsOf(protocol: Protocol): Span[] {
  const signatures = signaturesFor([protocol]);
  const ignoringUnknown = signatures.filter((signature) => signature.ignoresUnknownRequests);
  return (ignoringUnknown.length > 0 ? ignoringUnknown : signatures.slice(0, 1)).map(
    ({ probeReads }) => probeReads[0].span,
  );
}

/** Scans a range of addresses for instruments, at a lower priority than polling. It only reads. */
export class Scan {
  /** Resolves when the scan has ended. It never rejects: `progress` reports a failure. */
  readonly finished: Promise<void>;
  private state: ScanProgress["state"] = "running";
  private problem: string | undefined;
  private done = 0;
  private readonly finds: FoundInstrument[] = [];
  private readonly passes: ScanPass[];
  private readonly probes = new Set<AddressProbe>();
  private readonly startedAt: number;

  constructor(
    private readonly bus: Bus,
    private readonly request: ScanRequest,
  ) {
    if (!bus.transport.setsLine && request.lines.some((line) => !sameLine(line, bus.line))) {
      throw new ConfigError("baudRates", "and parities cannot be changed over TCP: set them on the server");
    }
    // Through a gateway one pass is enough: the gateway chooses the serial framing, and cannot carry HEC.
    const protocols: Protocol[] = bus.isGateway ? ["rtu"] : request.protocols;
    this.passes = request.lines.flatMap((line) =>
      protocols.map((protocol) => ({
        line,
        protocol,
        units: unitsOf(protocol, request),
        detectionReads: detectionReadsOf(protocol),
      })),
    );
    this.startedAt = bus.clock.now();
    this.finished = this.run();
  }

  get progress(): ScanProgress {
    const { state, done, problem } = this;
    const total = this.passes.reduce(
      (sum, { units, detectionReads }) => sum + units.length * detectionReads.length,
      0,
    );
    const firstEstimate = this.request.timeout + DETECTION_READ_CHARACTERS * characterTime(this.bus.line);
    const msPerRead = (this.bus.clock.now() - this.startedAt + firstEstimate) / (done + 1);
    const secondsLeft = state === "running" ? Math.max(1, Math.ceil(((total - done) * msPerRead) / 1000)) : 0;
    return { state, done, total, secondsLeft, finds: [...this.finds], problem };
  }

  cancel(): void {
    this.end("cancelled");
  }

  private end(state: ScanProgress["state"], problem?: string): void {
    if (this.state !== "running") return;
    this.state = state;
    this.problem = problem;
    for (const probe of this.probes) void probe.close();
  }

  private async run(): Promise<void> {
    // Identify instruments while the scan goes on, since identifying mostly waits for guard times.
    const identifications: Promise<void>[] = [];
    const fail = (error: unknown): void => this.end("failed", messageOf(error));
    try {
      for (const [index, pass] of this.passes.entries()) {
        await this.runPass(pass, (probe) => identifications.push(this.identifyInstrument(probe).catch(fail)));
        if (this.passes[index + 1]?.line !== pass.line) await Promise.all(identifications);
      }
    } catch (error) {
      fail(error);
    }
    await Promise.all(identifications);
    // Close the probes first, so that the port is free when the scan reports "done".
    await Promise.all([...this.probes].map((probe) => probe.close()));
    this.end("done");
  }

  private async runPass(
    { line, protocol, units, detectionReads }: ScanPass,
    found: (probe: AddressProbe) => void,
  ): Promise<void> {
    if (this.state !== "running") return;
    const probes = units.map(
      (unit) => new AddressProbe(this.bus, protocol, unit, line, this.request.timeout),
    );
    for (const probe of probes) this.probes.add(probe);
    for (const span of detectionReads) {
      for (const probe of probes) {
        if (!this.isAlreadyFound(probe) && (await probe.readTimeRange(span))) found(probe);
        this.done++;
      }
    }
  }

  /**
   * Whether the address has already answered, perhaps with other line settings. Some adapters ignore a wrong
   * parity.
   */
  private isAlreadyFound({ protocol, unit }: AddressProbe): boolean {
    for (const other of this.probes) {
      if (other.hasAnswered && other.protocol === protocol && (other.unit === unit || unit === "none"))
        return true;
    }
    return false;
  }

  private async identifyInstrument({ protocol, unit, line, readTimeRange }: AddressProbe): Promise<void> {
    const identification = await identify(this.bus.isGateway ? ["rtu", "ascii"] : [protocol], readTimeRange);
    this.finds.push({ address: unit, protocol, line, ...identification });
  }
}
