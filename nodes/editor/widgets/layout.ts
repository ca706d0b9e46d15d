/** Finds room in the flow for a device node that gains outputs, and for a column of widgets beside it. */

/** Node-RED draws a node this much taller for each output. */
const OUTPUT_HEIGHT = 15;
const ROW_HEIGHT = 50;
const NODE_WIDTH = 200;
const COLUMN_DISTANCE = 320;

export interface Layout {
  deviceY: number;
  positionOf: (row: number) => { x: number; y: number };
}

export function layOut(device: EditorNode, outputs: number, rows: number): Layout {
  const { x = 0, y = 0, z } = device;
  const others = RED.nodes
    .filterNodes({ z })
    .filter((node) => node !== device)
    .map((node) => ({
      x: Number(node.x),
      y: Number(node.y),
      halfHeight: (Math.max(2, Number(node.outputs) || 0) * OUTPUT_HEIGHT) / 2,
    }));
  const isFree = (atX: number, atY: number, halfHeight: number): boolean =>
    atY > halfHeight &&
    others.every(
      (node) =>
        Math.abs(node.x - atX) >= NODE_WIDTH || Math.abs(node.y - atY) >= halfHeight + node.halfHeight,
    );
  const [deviceHalf, columnHalf] = [(outputs * OUTPUT_HEIGHT) / 2, (rows * ROW_HEIGHT) / 2];
  const bottom = Math.max(0, ...others.map((node) => node.y + node.halfHeight));
  // A node that would cover another one moves below all others. A node in a group stays there.
  const mayStay = device.g !== undefined || isFree(x, y, deviceHalf);
  const deviceY = mayStay ? y : Math.round(bottom + ROW_HEIGHT + Math.max(deviceHalf, columnHalf));
  const centre = Math.max(deviceY, columnHalf + ROW_HEIGHT / 2);
  let column = x + COLUMN_DISTANCE;
  while (!isFree(column, centre, columnHalf)) column += NODE_WIDTH / 2;
  return { deviceY, positionOf: (row) => ({ x: column, y: centre - columnHalf + (row + 0.5) * ROW_HEIGHT }) };
}
