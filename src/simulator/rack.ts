import type { Clock } from "../time/clock";
import { findModel } from "../maps/models";
import type { Protocol, Unit } from "../protocol/request";
import { ecm } from "./behaviours/ecm";
import { hecr } from "./behaviours/hecr";
import { multichannel } from "./behaviours/multichannel";
import { tm9x } from "./behaviours/tm9x";
import { tmu104v } from "./behaviours/tmu104v";
import { SimulatedInstrument, type BehaviourFactory, type Placement, type RackView } from "./instrument";

/** A model without an entry here is simulated from its map alone. */
const BEHAVIOURS: Record<string, BehaviourFactory> = { tm9x, multichannel, tmu104v, hecr, ecm };

/** Users rely on these five addresses, so a new model is not added here. */
const STANDARD_TYPES = ["tm9x", "multichannel", "tmu104v", "hecr", "ecm"];

/** The instruments that a simulated bus starts with, at addresses 1 to 5. */
export const STANDARD_RACK: readonly Placement[] = STANDARD_TYPES.flatMap((type, index) => {
  const model = findModel(type);
  return model ? [{ model, unit: index + 1, options: { channels: 4 } }] : [];
});

interface RackEntry {
  instrument: SimulatedInstrument;
  /** Identifies the model and options that the instrument was created with. */
  configKey: string;
  /** How many device nodes use the instrument. */
  users: number;
}

function configKeyOf({ model, options }: Placement): string {
  return JSON.stringify([model.type, ...Object.keys(model.options).map((name) => options[name])]);
}

/** The simulated instruments on one wire. */
export class Rack implements RackView {
  private entries: RackEntry[] = [];

  constructor(
    private readonly clock: Clock,
    placements: readonly Placement[] = [],
  ) {
    for (const placement of placements) this.attach(placement)();
  }

  /** Returns all instruments. Those that a node uses come first. */
  instruments(): SimulatedInstrument[] {
    return this.entries
      .toSorted((a, b) => Math.sign(b.users) - Math.sign(a.users))
      .map(({ instrument }) => instrument);
  }

  /** Finds the instrument at an address. With no `protocol`, as for a gateway, either Modbus framing matches. */
  at(unit: Unit, protocol?: Protocol): SimulatedInstrument | undefined {
    return this.instruments().find(
      ({ unit: own, map }) => own === unit && (protocol ? map.protocol === protocol : map.protocol !== "hec"),
    );
  }

  /**
   * Registers a user of an instrument, and creates the instrument if needed. Returns the function that ends the
   * use. An existing instrument keeps its state across deploys, unless it has no users and the options have
   * changed.
   */
  attach(placement: Placement): () => void {
    const map = placement.model.mapFor(placement.options);
    const existing = this.at(placement.unit, map.protocol);
    let entry = this.entries.find(({ instrument }) => instrument === existing);
    if (!entry || (entry.users === 0 && entry.configKey !== configKeyOf(placement))) {
      const instrument = new SimulatedInstrument(
        placement,
        BEHAVIOURS[placement.model.type],
        this,
        this.clock,
      );
      entry = { instrument, configKey: configKeyOf(placement), users: 0 };
      this.entries = [...this.entries.filter((other) => other.instrument !== existing), entry];
    } else if (entry.instrument.model === placement.model) {
      entry.instrument.addPointsFrom(map);
    }
    const usedEntry = entry;
    usedEntry.users++;
    return () => {
      usedEntry.users--;
    };
  }
}
