import { fileURLToPath } from "node:url";
import workerpool from "workerpool";
import type { Task, TaskResult } from "./task.js";

export interface WorkerResources {
  readonly threads: number;
  /** The memory budget, in bytes. */
  readonly memory: number;
}

export interface WorkerPool {
  run(task: Task): Promise<TaskResult>;
  /** Ends the workers, and with them any tasks that they run. */
  close(): Promise<void>;
}

/** Workers are processes, so that one that is killed or runs out of memory takes only its own molecule with it. */
export function createPool(workers: number, resources: WorkerResources): WorkerPool {
  const script = fileURLToPath(new URL("../../dist/worker.js", import.meta.url));
  // A worker with one core has none for the garbage collector's helper threads, which then cost a sixth of its time.
  const execArgv = resources.threads === 1 ? ["--single-threaded-gc"] : [];
  const pool = workerpool.pool(script, {
    workerType: "process",
    maxWorkers: workers,
    workerTerminateTimeout: 200,
    forkOpts: { execArgv },
  });
  let isClosed = false;

  async function run(task: Task, triesLeft: number): Promise<TaskResult> {
    try {
      if (isClosed) return { error: "interrupted", isStorageFault: false };
      return await pool.exec("runTask", [task, resources]);
    } catch (error) {
      if (triesLeft > 0) return run(task, triesLeft - 1);
      const signal = /signalCode: `(SIG\w+)`/.exec(String(error))?.[1];
      const hint = signal === "SIGKILL" ? ", perhaps for lack of memory" : "";
      return { error: `its worker died twice${signal ? `, by ${signal}` : ""}${hint}`, isStorageFault: false };
    }
  }

  return {
    run: (task) => run(task, 1),
    async close() {
      isClosed = true;
      await pool.terminate(true);
    },
  };
}
