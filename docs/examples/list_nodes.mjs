// Lists the nodes, and whether each is online. Node.js 20 runs this as it is.
import { connect } from "bluechi-client";

const client = await connect();
try {
  for (const { name, status } of await client.listNodes()) console.log(name, status);
} finally {
  await client.close();
}
