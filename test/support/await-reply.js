/** Asks unit 1 on the given port once, in a process that has no timer to wake it. */
const { SerialTransport } = require("../../dist/src/transport/serial");
const { rtuFrame } = require("./frames");
const { LINE } = require("./rig");

async function main(path) {
  let data;
  const reply = new Promise((resolve) => (data = resolve));
  const pipe = await new SerialTransport(path, "the test").open(LINE, { data, lost() {} });
  pipe.write(rtuFrame([1, 3, 0x10, 0, 0, 1]));
  console.log(`went on with ${(await reply).toString("hex")}`);
}

main(process.argv[2]);
