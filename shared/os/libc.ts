// The system calls that Deno lacks. Functions go on working after the sandbox has taken away the
// permission to bind them. So each module binds its own while it loads, and keeps them private.

export const EAGAIN = 11;
export const ERANGE = 34;

const SPARE = { type: { struct: ["u8"] }, value: new Uint8Array(1) } as const;

type Functions = Record<string, Deno.ForeignFunction>;

/** Binds functions of the C library, or of another. It needs the `ffi` permission. */
export function bindLibc<const Wanted extends Functions>(
  functions: Wanted,
  library = "libc.so.6",
): Deno.DynamicLibrary<Wanted>["symbols"] {
  // Deno would compile machine code for each function. That costs a start 4 ms and 2 MB, gains
  // nothing for calls as rare as ours, and needs executable memory, which SELinux may refuse. Deno
  // skips a function that takes a structure, and C ignores an argument too many.
  const padded: Functions = Object.fromEntries(
    Object.entries(functions).map((
      [name, it],
    ) => [name, { ...it, parameters: [...it.parameters, SPARE.type] }]),
  );
  const symbols = Deno.dlopen(library, padded).symbols as Record<
    string,
    (...args: unknown[]) => unknown
  >;
  return Object.fromEntries(
    Object.keys(functions).map((
      name,
    ) => [name, (...args: unknown[]) => symbols[name](...args, SPARE.value)]),
  ) as Deno.DynamicLibrary<Wanted>["symbols"];
}

/** The main thread's `errno`, as an array of one. It needs the `ffi` permission too. */
export function bindErrno(): Int32Array {
  const libc = bindLibc({ __errno_location: { parameters: [], result: "pointer" } });
  return new Int32Array(Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location()!, 4));
}
