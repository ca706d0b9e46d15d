/** Simulates the link to the instruments: an adapter, a serial server or a gateway. Each can stall and disconnect. */
const { rtuFrame } = require("../support/frames");

/** The possible delays between requests that were queued during a stall. */
const BACKLOG_SPACINGS_MS = [10, 30, 30, 120, 300];
const CONNECT_DELAY_MS = 20;
const GATEWAY_TIMEOUT_MS = 1000;

/** Simulates an adapter or a serial server, which passes bytes both ways in order. */
class Converter {
  passesOtherRequests = true;
  endpoint = "the soak's link";
  setsLine = false;
  stalledUntil = 0;
  downUntil = 0;
  requests = [];
  replies = [];

  /** `observer` is told of everything that the product sends and receives. */
  constructor({ clock, random, farEnd, observer }, isTcp) {
    Object.assign(this, { clock, random, farEnd, observer, mayDropSilently: isTcp });
    farEnd.send = (bytes, instrument) => this.fromLine(bytes, instrument);
  }

  async open(_line, listener) {
    if (this.clock.now() < this.downUntil) throw new Error("the link is down");
    this.listener = listener;
    // Half of the time, the converter keeps the undelivered replies of its last connection.
    if (this.random.chance(0.5)) this.replies.length = 0;
    this.stall(CONNECT_DELAY_MS);
    return {
      write: (frame) => {
        this.observer.request(frame);
        if (this.requests.push(frame) === 1) this.passRequests();
      },
      close: async () => void (this.listener = undefined),
    };
  }

  stall(length) {
    this.spacing = this.random.pick(BACKLOG_SPACINGS_MS);
    this.stalledUntil = Math.max(this.stalledUntil, this.clock.now() + length);
    this.clock.after(length, () => this.passReplies());
  }

  drop(length) {
    this.downUntil = this.clock.now() + length;
    const { listener } = this;
    this.listener = undefined;
    listener?.lost("the link dropped");
  }

  passRequests() {
    const wait = this.stalledUntil - this.clock.now();
    if (wait > 0) this.clock.after(wait, () => this.passRequests());
    else
      this.toLine(this.requests[0], () => {
        this.requests.shift();
        if (this.requests.length > 0) this.passRequests();
      });
  }

  toLine(frame, next) {
    this.farEnd.receive(frame);
    if (this.requests.length > 1) this.clock.after(this.spacing, next);
    else next();
  }

  fromLine(bytes, instrument) {
    this.replies.push([bytes, instrument]);
    this.passReplies();
  }

  passReplies() {
    if (this.clock.now() < this.stalledUntil || !this.listener) return;
    for (const [bytes, instrument] of this.replies.splice(0)) {
      this.observer.reply(bytes, instrument);
      this.listener?.data(bytes);
    }
  }
}

/**
 * Simulates a Modbus TCP gateway, which handles one request at a time. Like a real gateway, it accepts any valid
 * frame with the right address and function as the reply.
 */
class Gateway extends Converter {
  passesOtherRequests = false;

  toLine(frame, next) {
    const body = frame.subarray(6);
    const finish = (pdu) => {
      cancel();
      this.transaction = undefined;
      const header = Buffer.from([...frame.subarray(0, 4), 0, pdu.length + 1, body[0]]);
      super.fromLine(Buffer.concat([header, Buffer.from(pdu)]));
      next();
    };
    const cancel = this.clock.after(GATEWAY_TIMEOUT_MS, () => finish([body[1] | 0x80, 11]));
    this.transaction = { body, finish, received: Buffer.alloc(0) };
    this.farEnd.receive(rtuFrame([...body]));
  }

  fromLine(bytes) {
    const { transaction } = this;
    if (!transaction) return;
    transaction.received = Buffer.concat([transaction.received, bytes]);
    for (const frame of [bytes, transaction.received]) {
      const isValid = frame.length > 4 && rtuFrame([...frame.subarray(0, -2)]).equals(frame);
      if (isValid && frame[0] === transaction.body[0] && (frame[1] & 0x7f) === transaction.body[1])
        return transaction.finish(frame.subarray(1, -2));
    }
  }
}

const LINKS = {
  serial: (parts) => new Converter(parts, false),
  tcp: (parts) => new Converter(parts, true),
  gateway: (parts) => new Gateway(parts, true),
};

module.exports = { LINKS };
