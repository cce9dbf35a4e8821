import type { Command } from "../command.js";
import { doctor } from "./doctor.js";
import { evaluate } from "./evaluate.js";
import { explore } from "./explore.js";
import { frequencies } from "./frequencies.js";
import { generate } from "./generate.js";
import { inspect } from "./inspect.js";
import { invert } from "./invert.js";
import { md } from "./md.js";
import { mesh } from "./mesh.js";
import { minimize } from "./minimize.js";
import { optimize } from "./optimize.js";
import { report } from "./report.js";
import { scf } from "./scf.js";
import { serve } from "./serve.js";
import { setupTensorflow } from "./setup-tensorflow.js";
import { train } from "./train.js";
import { transform } from "./transform.js";

export const COMMANDS: readonly Command[] = [
  minimize,
  scf,
  optimize,
  frequencies,
  md,
  serve,
  generate,
  transform,
  mesh,
  train,
  evaluate,
  explore,
  invert,
  inspect,
  report,
  doctor,
  setupTensorflow,
];
