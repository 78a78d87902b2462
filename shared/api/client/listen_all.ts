/** Awaits several listeners at once and makes them one. If any fails, none stays. */
export async function listenAll(...pending: Promise<Disposable>[]): Promise<Disposable> {
  const outcomes = await Promise.allSettled(pending);
  const dispose = (): void => {
    for (const outcome of outcomes) {
      if (outcome.status === "fulfilled") outcome.value[Symbol.dispose]();
    }
  };
  const failure = outcomes.find((outcome) => outcome.status === "rejected");
  if (failure === undefined) return { [Symbol.dispose]: dispose };
  dispose();
  throw failure.reason;
}
