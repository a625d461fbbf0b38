/** Inserts an item into a list that is in ascending order of `orderOf`. */
export function insertSorted<T>(list: T[], item: T, orderOf: (item: T) => number): void {
  const order = orderOf(item);
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (orderOf(list[middle] as T) < order) low = middle + 1;
    else high = middle;
  }
  list.splice(low, 0, item);
}
