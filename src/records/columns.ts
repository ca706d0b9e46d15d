/** A point that is recorded. It is identified by its node's id, so that renaming the node loses no data. */
export interface RecordedColumn {
  node: string;
  name: string;
  point: string;
  unit?: string;
  /** What the node's `labels` call the point. */
  label?: string;
}

export function columnKey({ node, point }: Pick<RecordedColumn, "node" | "point">): string {
  return `${node}/${point}`;
}

/** Returns the heading `NAME.point` for each column. If two nodes have the same name, the second gets a number. */
export function headingsOf(columns: readonly RecordedColumn[]): string[] {
  const names = new Map<string, string>();
  const taken = new Set<string>();
  return columns.map(({ node, name, point }) => {
    let distinct = names.get(node) ?? name;
    for (let number = 2; !names.has(node) && taken.has(distinct); number++) distinct = `${name} (${number})`;
    names.set(node, distinct);
    taken.add(distinct);
    return `${distinct}.${point}`;
  });
}

/** Like `headingsOf`, with labels in place of names. A label that fits two columns is followed by the point's name. */
export function labelledHeadingsOf(columns: readonly RecordedColumn[]): string[] {
  const headings = headingsOf(columns.map((column) => ({ ...column, point: column.label ?? column.point })));
  return columns.map(({ point, label }, index) => {
    const heading = headings[index] ?? "";
    const isShared = label !== undefined && headings.indexOf(heading) !== headings.lastIndexOf(heading);
    return isShared ? `${heading} (${point})` : heading;
  });
}
