export { restartWithinAddressSpace, withWasmMemory } from "./address-space.js";
export { type BackgroundRunner, inBackground } from "./background.js";
export { endOnSignals, endWithParent, listenForInterruption, markTemporary } from "./ending.js";
export {
  atLocation,
  DeviceError,
  type ErrorKind,
  InputError,
  MemoryError,
  NumericalError,
  RhokitError,
  ShapeError,
  type SourceLocation,
} from "./errors.js";
export { noteOutput, startHeartbeat } from "./heartbeat.js";
export {
  type Clock,
  clock,
  defaultLogger,
  LOG_LEVELS,
  Logger,
  type LoggerOptions,
  type LogLevel,
  type LogSink,
  type MessageLevel,
  setDefaultLogger,
} from "./logger.js";
export { formatBytes, requireMemory, workersThatFit } from "./memory.js";
export { addressSpaceLimit, type MemoryLimit, memoryLimits } from "./memory-limits.js";
export { nearestName, quoted, unknownName } from "./names.js";
export { type Profile, Profiler } from "./profile.js";
export { Random } from "./random.js";
export { mapValues } from "./records.js";
export {
  instructionSet,
  memoryBudget,
  type Settings,
  scratchFolder,
  setMemoryBudget,
  setScratchFolder,
  setThreadCount,
  threadCount,
  withSettings,
} from "./settings.js";
