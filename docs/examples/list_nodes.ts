// Lists the nodes, and whether each is online.
import { connect } from "bluechi-client";

await using client = await connect();
for (const { name, status } of await client.listNodes()) console.log(name, status);
