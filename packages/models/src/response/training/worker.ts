import { workerData } from "node:worker_threads";
import { setThreadCount } from "@rhokit/runtime";
import { jobRunner } from "./jobs.js";

setThreadCount(1);

export default jobRunner(workerData);
