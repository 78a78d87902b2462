// The library needs this polyfill loaded before it.
import "reflect-metadata";

export * from "@peculiar/x509";
