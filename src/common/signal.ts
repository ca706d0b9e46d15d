/** A typed event with any number of listeners. */
export class Signal<T = void> {
  private readonly listeners = new Set<(value: T) => void>();

  /** Whether there is any listener. If not, the sender can skip building the value. */
  get hasListeners(): boolean {
    return this.listeners.size > 0;
  }

  /** Adds a listener, and returns the function that removes it. */
  on(listener: (value: T) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  emit(value: T): void {
    for (const listener of this.listeners) listener(value);
  }
}
