// The interfaces that the D-Bus specification defines, as far as this project uses them.
import { defineInterface, method, signal } from "./interface.ts";
import type { Variant } from "./values.ts";

const forViewers = { viewerAllowed: true };

export const Peer = defineInterface("org.freedesktop.DBus.Peer", {
  methods: {
    Ping: method<[], []>("", "", forViewers),
    GetMachineId: method<[], [machine_uuid: string]>("", "machine_uuid:s", forViewers),
  },
  signals: {},
  properties: {},
});

export const Introspectable = defineInterface("org.freedesktop.DBus.Introspectable", {
  methods: { Introspect: method<[], [xml_data: string]>("", "xml_data:s", forViewers) },
  signals: {},
  properties: {},
});

export const Properties = defineInterface("org.freedesktop.DBus.Properties", {
  methods: {
    Get: method<[interface_name: string, property_name: string], [value: Variant]>(
      "interface_name:s property_name:s",
      "value:v",
      forViewers,
    ),
    GetAll: method<[interface_name: string], [props: Map<string, Variant>]>(
      "interface_name:s",
      "props:a{sv}",
      forViewers,
    ),
    Set: method<[interface_name: string, property_name: string, value: Variant], []>(
      "interface_name:s property_name:s value:v",
      "",
    ),
  },
  signals: {
    PropertiesChanged: signal<
      [interface_name: string, changed: Map<string, Variant>, invalidated: string[]]
    >("interface_name:s changed_properties:a{sv} invalidated_properties:as"),
  },
  properties: {},
});

/** Where the message bus itself answers. */
export const BUS_DRIVER = { destination: "org.freedesktop.DBus", path: "/org/freedesktop/DBus" };

export const BusDriver = defineInterface("org.freedesktop.DBus", {
  methods: {
    Hello: method<[], [unique_name: string]>("", "unique_name:s"),
    RequestName: method<[name: string, flags: number], [result: number]>(
      "name:s flags:u",
      "result:u",
    ),
    GetId: method<[], [id: string]>("", "id:s"),
    AddMatch: method<[rule: string], []>("rule:s", ""),
    RemoveMatch: method<[rule: string], []>("rule:s", ""),
    GetNameOwner: method<[name: string], [owner: string]>("name:s", "owner:s"),
    NameHasOwner: method<[name: string], [has_owner: boolean]>("name:s", "has_owner:b"),
    GetConnectionCredentials: method<[name: string], [credentials: Map<string, Variant>]>(
      "name:s",
      "credentials:a{sv}",
    ),
  },
  signals: {
    NameOwnerChanged: signal<[name: string, old_owner: string, new_owner: string]>(
      "name:s old_owner:s new_owner:s",
    ),
  },
  properties: {},
});
