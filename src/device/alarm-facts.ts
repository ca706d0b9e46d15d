/** The facts of an alarm or a trip. A page or a report builds its text from them, in the reader's language. */

/** The numbers behind an alarm. For a deviation, `limit` is how far the value may be off. */
export interface Figures {
  value: number;
  limit?: number;
  unit?: string;
}

/** What is needed to look up a point's label. `type` is that of its instrument. */
export interface PointLabel {
  type: string;
  name: string;
  group: string;
  channel?: { of: string; number: number };
  label?: string;
}

export interface AlarmFacts {
  code: string;
  /** The name of the member that it is about. */
  device?: string;
  label?: PointLabel;
  figures?: Figures;
  /** For a device that is offline: the code of the error. */
  error?: string;
  /** For an instrument's own alarm: what its maker says of it, in English. */
  description?: string;
  /** For a true-or-false point: the state that raised the alarm. */
  is?: boolean;
}

export function pointLabelOf(
  type: string,
  { name, group, channel, label }: Omit<PointLabel, "type">,
): PointLabel {
  return { type, name, group, channel, label };
}
