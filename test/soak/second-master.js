/** Simulates a second master, which reads one register of an instrument and does not care who else uses the line. */
const { asciiFrame, hecFrame, rtuFrame } = require("../support/frames");

const READ_INTERVALS_MS = [300, 2000];

function requestFor({ slave, table, address }) {
  if (slave.framing === "hec") return hecFrame([1, 0x30 + slave.unit, 5, address.charCodeAt(0)], false);
  const frameOf = slave.framing === "ascii" ? asciiFrame : rtuFrame;
  return frameOf([slave.unit, table === "input" ? 4 : 3, address >> 8, address & 0xff, 0, 1]);
}

class SecondMaster {
  constructor(parts) {
    Object.assign(this, parts);
  }

  /** A gateway hides the request, and no master can then tell the replies apart. So there is no second master there. */
  start(instrument, length) {
    const { clock, random, counts, farEnd, link } = this;
    if (!link.passesOtherRequests) return;
    const frame = requestFor(random.pick([...instrument.registers.values()]));
    const [until, interval] = [clock.now() + length, random.between(...READ_INTERVALS_MS)];
    const read = () => {
      if (clock.now() < until) clock.after(interval, read);
      // A request cannot be heard while the link is down.
      if (!link.listener) return;
      counts.secondMasterReads++;
      link.fromLine(frame, instrument);
      farEnd.receive(frame);
    };
    read();
  }
}

module.exports = { SecondMaster };
