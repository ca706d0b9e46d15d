/** Damages replies as a line beside heater cables does. */

/** The address, function and byte count are spared: the peer would wait out its timeout for such a reply. */
const HEADER_BYTES = 3;

/**
 * Returns a function that flips one bit in `share` of the replies. Each run of 1 / `share` replies has about one
 * damaged reply, at a random place, so that even a short sample has the right share.
 */
export function noiseOf(share: number): (reply: Buffer) => Buffer {
  let seed = 1;
  const random = (): number => (seed = (seed * 48_271) % 0x7fff_ffff) / 0x7fff_ffff;
  let [replies, damaged] = [0, 0];
  let next = random() / share;
  return (reply) => {
    if (++replies < next) return reply;
    next = (++damaged + random()) / share;
    const at = HEADER_BYTES + Math.floor(random() * (reply.length - HEADER_BYTES));
    const noisy = Buffer.from(reply);
    noisy.writeUInt8(reply.readUInt8(at) ^ (1 << Math.floor(8 * random())), at);
    return noisy;
  };
}
