// The system calls that Deno lacks. Functions go on working after the sandbox has taken away the
// permission to bind them. So each module binds its own while it loads, and keeps them private.

export const EAGAIN = 11;
export const ERANGE = 34;

/** Binds functions of the C library. It needs the `ffi` permission. */
export function bindLibc<const Functions extends Deno.ForeignLibraryInterface>(
  functions: Functions,
): Deno.DynamicLibrary<Functions>["symbols"] {
  return Deno.dlopen("libc.so.6", functions).symbols;
}

/** The main thread's `errno`, as an array of one. It needs the `ffi` permission too. */
export function bindErrno(): Int32Array {
  const libc = bindLibc({ __errno_location: { parameters: [], result: "pointer" } });
  return new Int32Array(Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location()!, 4));
}
