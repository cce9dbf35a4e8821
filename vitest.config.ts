import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const sources = fileURLToPath(new URL("./packages/$1/src/index.ts", import.meta.url));

/** Tests under tests/<name>/ need something installed; `.ci/run` installs it and runs them. */
const EQUIPPED = ["peers", "tensorflow", "slurm", "browser", "install"];

/** These mock modules, or change the process or a default of the library, so each gets a new process. The rest share their imports. */
const ISOLATED = [
  "tests/{help-defaults,signals}.test.ts",
  "packages/autodiff/test/*.test.ts",
  "packages/data/test/split.test.ts",
  "packages/datagen/test/{cluster,dataset}.test.ts",
  "packages/formats/test/hdf5-selection.test.ts",
  "packages/runtime/test/{memory,runtime}.test.ts",
  "packages/tensor/test/{device,gpu}-choice.test.ts",
];

export default defineConfig({
  // Tests get each package's source and all that it exports, which is more than its public list in packages/api.
  resolve: {
    alias: [
      { find: /^rhokit$/, replacement: sources.replace("$1", "api") },
      { find: /^@?rhokit\/([a-z]+)$/, replacement: sources },
    ],
  },
  test: {
    // By default vitest leaves one core idle, which on a machine with two is half of it.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["packages/*/test/**/*.test.ts", "tests/**/*.test.ts"],
          exclude: [...ISOLATED, ...EQUIPPED.map((name) => `tests/${name}/**`)],
          isolate: false,
        },
      },
      { extends: true, test: { name: "unit-isolated", include: ISOLATED } },
      ...EQUIPPED.map((name) => ({
        extends: true as const,
        test: { name, include: [`tests/${name}/**/*.test.ts`], testTimeout: 600_000, hookTimeout: 600_000 },
      })),
    ],
  },
});
