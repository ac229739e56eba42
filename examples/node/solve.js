// Submits a problem, watches it to its end, and prints the plan's cost and contracts.
//
//   node solve.js PROBLEM.json [http://HOST:PORT | https://HOST:PORT]
//
// ENTREPOT_TOKEN holds the caller's token, and NODE_EXTRA_CA_CERTS a private authority.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

import { fromJsonString } from "@bufbuild/protobuf";
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";

import { JobState } from "./gen/entrepot/v1/job_pb.js";
import { Outcome } from "./gen/entrepot/v1/plan_pb.js";
import { ProblemSchema } from "./gen/entrepot/v1/problem_pb.js";
import { EntrepotService } from "./gen/entrepot/v1/service_pb.js";

const [path, baseUrl = "http://127.0.0.1:50051"] = process.argv.slice(2);
const token = process.env.ENTREPOT_TOKEN;
const call = { headers: token ? { authorization: `Bearer ${token}` } : {} };
// Without pings, a watch would hang for minutes on a link that is cut silently.
const keepalive = { pingIntervalMs: 20_000, pingTimeoutMs: 20_000 };
const client = createClient(EntrepotService, createGrpcTransport({ baseUrl, ...keepalive }));

// A gateway that is restarting, or has lost Redis for a moment, is worth asking again.
async function retrying(action) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await action();
    } catch (error) {
      const cut = [Code.Unavailable, Code.Canceled, Code.Aborted];
      if (attempt === 20 || !cut.includes(ConnectError.from(error).code)) throw error;
      await sleep(1000);
    }
  }
}

// With a request id, a repeated submission returns the first one's job.
const request = {
  problem: fromJsonString(ProblemSchema, readFileSync(path, "utf8")),
  options: { gap: 0.005, timeLimit: 60 },
  requestId: randomUUID(),
};
const { jobId } = (await retrying(() => client.submitJob(request, call))).job;

// A watch that is cut resumes after the last event seen.
let afterSequence = 0n;
await retrying(async () => {
  for await (const { event } of client.watchJob({ jobId, afterSequence }, call)) {
    if (!event) continue; // A heartbeat.
    afterSequence = event.sequence;
    const { cost = "-", bound = "-" } = event.job.progress ?? {};
    console.error(`${JobState[event.job.state]}: cost ${cost}, bound ${bound}`);
  }
});

const { job, result } = await retrying(() => client.getResult({ jobId }, call));
const contracts = result.plan?.contracts.map((c) => [c.warehouse, c.firstPeriod, c.lastPeriod]);
console.log(
  JSON.stringify({
    outcome: Outcome[result.outcome],
    cost: result.plan?.cost,
    contracts,
    causes: result.causes.map((cause) => cause.message),
    failure: job.failure?.message,
  }),
);
process.exitCode = result.plan ? 0 : 1;
