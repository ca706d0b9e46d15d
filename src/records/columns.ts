/** One recorded number. It is known by its node's id, so that a new name loses nothing. */
export interface Column {
  node: string;
  name: string;
  point: string;
  unit?: string;
}

export function columnKey({ node, point }: Pick<Column, "node" | "point">): string {
  return `${node}/${point}`;
}

/** `NAME.point`, with a number after a name that two nodes have. */
export function headingsOf(columns: readonly Column[]): string[] {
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
