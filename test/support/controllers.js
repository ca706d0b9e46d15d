/**
 * Fakes of other makers' controllers. Each follows its manual (see docs/controllers.md), and uses none of our maps.
 * `process` holds what the controller really does, in °C.
 */
const { ModbusSlave } = require("./slave");

const [ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, OPERATION_ERROR] = [1, 2, 3, 4];
const AMBIENT = 20;

/** The oven reaches its set point at once. `heatsTo` is undefined while the outputs are off. */
function controller(unit, process, { heatsTo, show, handle, powerOn }) {
  const slave = new ModbusSlave(unit, {});
  const state = { isBroken: false, isFahrenheit: false, memoryWrites: 0, ...process };
  slave.intercept = (request) => {
    const result = slave.disturb?.(request) ?? handle(request, state);
    show(slave, state, state.temperature ?? heatsTo(state) ?? AMBIENT);
    return result ?? (request.words ? "ignore" : undefined);
  };
  return Object.defineProperties(slave, {
    process: { value: state },
    heatsTo: { get: () => heatsTo(state) },
    cyclePower: { value: () => powerOn(state) },
  });
}

const raw = (value, decimals) => Math.round(value * 10 ** decimals) & 0xffff;
const scaled = (word, decimals) => ((word << 16) >> 16) / 10 ** decimals;
const bits = (flags) =>
  Object.entries(flags).reduce((word, [bit, isSet]) => word | (Number(isSet) << bit), 0);

const deltaDtb = (unit) =>
  controller(
    unit,
    { setpoint: 25, isRunning: true, isWritable: false, faultCode: 0x8003 },
    {
      heatsTo: ({ isRunning, setpoint }) => (isRunning ? setpoint : undefined),
      powerOn: () => undefined,
      show(slave, state, temperature) {
        slave.holding = {
          0x1000: state.isBroken ? state.faultCode : raw(temperature, 1),
          0x1001: raw(state.setpoint, 1),
          0x1012: 425,
        };
        slave.discrete = {
          0x810: Number(state.isWritable),
          0x811: Number(!state.isFahrenheit),
          0x812: 1,
          0x813: 0,
          0x814: Number(state.isRunning),
        };
      },
      handle({ fn, address, count, words }, state) {
        if (![2, 3, 5, 6].includes(fn)) return ILLEGAL_FUNCTION;
        if (!words) return count > (fn === 3 ? 8 : 16) ? ILLEGAL_VALUE : undefined;
        if (fn === 5 && address === 0x810) state.isWritable = words[0] === 1;
        else if (!state.isWritable) return ILLEGAL_VALUE;
        else if (fn === 5 && address === 0x814) state.isRunning = words[0] === 1;
        else if (fn === 6 && address === 0x1001) state.setpoint = scaled(words[0], 1);
        else return ILLEGAL_ADDRESS;
      },
    },
  );

const omronE5cc = (unit) =>
  controller(
    unit,
    { setpoint: 25, stored: 25, decimals: 1, isStopped: false, isWritable: false, isRam: false },
    {
      heatsTo: ({ isStopped, setpoint }) => (isStopped ? undefined : setpoint),
      powerOn: (state) =>
        Object.assign(state, { setpoint: state.stored, isStopped: false, isWritable: false, isRam: false }),
      show(slave, state, temperature) {
        slave.holding = {
          0x2000: state.isBroken ? 0 : raw(temperature, state.decimals),
          0x2001: bits({ 2: state.hasConverterError ?? false, 6: state.isBroken }),
          0x2004: 425,
          0x2103: raw(state.setpoint, state.decimals),
          0x2407: bits({ 4: state.isRam, 8: state.isStopped, 9: state.isWritable }),
          0x2410: state.decimals,
          0x2c01: Number(state.isFahrenheit),
        };
      },
      handle({ fn, address, words }, state) {
        if (![3, 6, 16].includes(fn)) return ILLEGAL_FUNCTION;
        if (!words) return undefined;
        const [command, argument] = [words[0] >> 8, (words[0] & 0xff) === 1];
        if (address === 0 && fn !== 6) return ILLEGAL_ADDRESS;
        if (address === 0 && command === 0) state.isWritable = argument;
        else if (!state.isWritable) return OPERATION_ERROR;
        else if (address === 0 && command === 1) state.isStopped = argument;
        else if (address === 0 && command === 4) state.isRam = argument;
        else if (address !== 0x2103) return ILLEGAL_ADDRESS;
        else {
          state.setpoint = scaled(words[0], state.decimals);
          if (!state.isRam) [state.stored, state.memoryWrites] = [state.setpoint, state.memoryWrites + 1];
        }
      },
    },
  );

const REMOTE_TIMEOUT_MS = 5000;

function eurotherm3200(unit, now) {
  const workingSetpoint = ({ isRemote, remote, remoteAt, local }) =>
    isRemote && now() - remoteAt <= REMOTE_TIMEOUT_MS ? remote : local;
  return controller(
    unit,
    { local: 25, remote: 0, remoteAt: -Infinity, isRemote: false, mode: 0, decimals: 1 },
    {
      heatsTo: (state) => (state.mode === 0 ? workingSetpoint(state) : undefined),
      powerOn: (state) => (state.remoteAt = -Infinity),
      show(slave, state, temperature) {
        slave.holding = {
          1: raw(state.isBroken ? 0 : temperature, state.decimals),
          2: raw(state.local, state.decimals),
          3: 0,
          4: 425,
          5: raw(workingSetpoint(state), state.decimals),
          26: raw(state.remote, state.decimals),
          75: bits({ 5: state.isBroken }),
          199: state.mode,
          276: Number(state.isRemote),
          516: Number(state.isFahrenheit),
          525: state.decimals,
        };
      },
      handle({ fn, address, words }, state) {
        if (![3, 6, 16].includes(fn)) return ILLEGAL_FUNCTION;
        if (!words) return undefined;
        if (address === 26) [state.remote, state.remoteAt] = [scaled(words[0], state.decimals), now()];
        else if (address === 276) state.isRemote = words[0] === 1;
        else if (address === 199) state.mode = words[0];
        else if (address !== 2) return ILLEGAL_ADDRESS;
        else [state.local, state.memoryWrites] = [scaled(words[0], state.decimals), state.memoryWrites + 1];
      },
    },
  );
}

module.exports = { deltaDtb, omronE5cc, eurotherm3200 };
