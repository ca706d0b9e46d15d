/** A worker thread at the far end of a pty. It answers after the time a real wire would take, and logs each exchange. */
import { constants, openSync, readSync, writeSync } from "node:fs";
import { parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { findModel } from "../src/maps/models";
import type { ReceivedRequest } from "../src/protocol/framing";
import { characterTime } from "../src/protocol/line";
import { serialFramings } from "../src/protocol/serial-framings";
import { systemClock } from "../src/time/system-clock";
import { Rack } from "../src/simulator/rack";
import { monotonic, type Exchange, type Setup } from "./cases";
import { noiseOf } from "./noise";

const { path, members, line, turnaround, noise } = workerData as Setup & { path: string };
const addNoise = noise ? noiseOf(noise) : undefined;
const rack = new Rack(
  systemClock,
  members.flatMap(({ type, address, options = {}, isDead }) => {
    const model = findModel(type);
    return model && !isDead ? [{ model, unit: address, options }] : [];
  }),
);

/** Timers have whole milliseconds; this has fractions, and does not spin. */
function sleepUntil(time: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.max(0, time - monotonic()));
}

function answer(fd: number, received: ReceivedRequest, askedAt: number): Exchange {
  const instrument = rack.at(received.unit);
  for (let order; parentPort && (order = receiveMessageOnPort(parentPort));) {
    const [unit, word] = order.message as [number, number];
    rack.at(unit)?.pin("temperature", [word]);
  }
  const reply = instrument?.answer(received);
  const written = received.request?.kind === "write" ? received.request.words[0] : undefined;
  const exchange = { unit: received.unit, askedAt, written, guard: instrument?.map.guard ?? 0 };
  if (!instrument || !reply) return exchange;
  const bytes = received.answer(reply);
  const wireTime =
    (received.end - received.start + bytes.length) * characterTime(line) +
    (turnaround ?? instrument.map.turnaround);
  sleepUntil(askedAt + wireTime);
  const repliedAt = monotonic();
  writeSync(fd, addNoise?.(bytes) ?? bytes);
  return { ...exchange, wireTime, repliedAt, read: reply.kind === "words" ? reply.words[0] : undefined };
}

const fd = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
const chunk = Buffer.alloc(600);
let bytes = Buffer.alloc(0);
for (let length = readSync(fd, chunk); length > 0; length = readSync(fd, chunk)) {
  const askedAt = monotonic();
  bytes = Buffer.concat([bytes, chunk.subarray(0, length)]);
  for (
    let received;
    (received = serialFramings.ascii.decodeRequest(bytes) ?? serialFramings.rtu.decodeRequest(bytes));
    bytes = bytes.subarray(received.end)
  ) {
    parentPort?.postMessage(answer(fd, received, askedAt));
  }
}
