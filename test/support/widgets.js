/**
 * Stand-ins for the dashboards' input widgets, for a VirtualRed. They send what the real widgets send, which
 * test/system/stock-widgets.test.js checks in a browser.
 */

/** A slider of node-red-dashboard. It passes its input on, rounded to its step, and fills in a missing payload. */
function classicSlider(id, targets, { step = 1, topic } = {}) {
  const widget = {
    node: {
      id,
      type: "ui_slider",
      wires: [targets],
      handle(msg) {
        widget.topic = topic ?? msg.topic;
        if (typeof msg.payload === "number") widget.shown = Math.round(msg.payload / step) * step;
        else widget.shown = msg.payload ?? widget.shown;
        return Object.assign(msg, { payload: widget.shown, topic: widget.topic });
      },
    },
    set(red, payload) {
      widget.shown = payload;
      for (const target of targets) red.send(target, { payload, topic: widget.topic, socketid: "browser" });
    },
  };
  return widget;
}

/** A number input of FlowFuse's dashboard. An operator's entry is its last input, with the new payload. */
function flowfuseField(id, targets, { passesOn = true, hasClientData = true } = {}) {
  let stored = {};
  const widget = {
    node: {
      id,
      type: "ui-number-input",
      wires: [targets],
      handle(msg) {
        stored = { ...stored, ...structuredClone(msg) };
        return passesOn ? msg : null;
      },
    },
    get shown() {
      return stored.payload;
    },
    set(red, payload) {
      stored = { ...stored, payload, ...(hasClientData && { _client: { socketId: "browser" } }) };
      for (const target of targets) red.send(target, structuredClone(stored));
    },
  };
  return widget;
}

module.exports = { classicSlider, flowfuseField };
