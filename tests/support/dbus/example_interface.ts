import { defineInterface, method, property, signal } from "../../../shared/dbus/interface.ts";

/** An interface for tests of the D-Bus stacks. */
export const Example = defineInterface("org.example.Example", {
  methods: {
    Echo: method<[text: string], [text: string]>("text:s", "text:s"),
    /** Never answered. */
    Hang: method<[], []>("", ""),
    Fail: method<[name: string], []>("name:s", ""),
  },
  signals: { Said: signal<[text: string]>("text:s") },
  properties: {
    Name: property<string>("s", "const"),
    Count: property<number>("u", "emits"),
    Secret: property<bigint>("t", "explicit"),
  },
});
