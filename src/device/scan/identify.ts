import type { RawConfig } from "../../common/fields";
import { models } from "../../maps/models";
import type { ProbeRead, Signature } from "../../maps/register-map";
import type { Protocol, Reply, Span } from "../../protocol/request";

/** Reads a span from the instrument. Resolves with undefined if there is no reply. */
export type ReadSpan = (span: Span) => Promise<Reply | undefined>;

export interface Candidate {
  type: string;
  title: string;
  /** The options to give the device node. */
  options: RawConfig;
}

export interface Identification {
  /** The models that the instrument could be. Empty if no built-in model fits. */
  candidates: Candidate[];
  /** There is exactly one candidate, and all its probe reads gave the expected result. */
  isSure: boolean;
}

export function signaturesFor(
  protocols: readonly Protocol[],
): (Signature & { type: string; title: string })[] {
  return models
    .flatMap(({ type, title, signatures }) => signatures.map((signature) => ({ ...signature, type, title })))
    .filter(({ protocol }) => protocols.includes(protocol));
}

async function fits({ span, expect }: ProbeRead, readTimeRange: ReadSpan): Promise<boolean> {
  const reply = await readTimeRange(span);
  if (reply?.kind !== "words") return expect === "absent";
  return expect !== "absent" && (expect?.(reply.words) ?? true);
}

async function match({ probeReads }: Signature, readTimeRange: ReadSpan): Promise<"sure" | "maybe" | "no"> {
  let verdict: "sure" | "maybe" = "sure";
  for (const probeRead of probeReads) {
    if (await fits(probeRead, readTimeRange)) continue;
    if (!probeRead.isOptional) return "no";
    verdict = "maybe";
  }
  return verdict;
}

/** Identifies the instrument at an address, by comparing its replies with each model's signature. */
export async function identify(
  protocols: readonly Protocol[],
  readTimeRange: ReadSpan,
): Promise<Identification> {
  const answers = async (span: Span): Promise<boolean> => (await readTimeRange(span))?.kind === "words";
  const sure: Candidate[] = [];
  const maybe: Candidate[] = [];
  for (const signature of signaturesFor(protocols)) {
    const verdict = await match(signature, readTimeRange);
    if (verdict === "no") continue;
    const options = (await signature.options?.(answers)) ?? {};
    (verdict === "sure" ? sure : maybe).push({ type: signature.type, title: signature.title, options });
  }
  return { candidates: sure.length > 0 ? sure : maybe, isSure: sure.length === 1 };
}
