export { type BatchOptions, collate, type OFBatch, unbatch } from "./batch/batch.js";
export { type BatchTensors, batchTensors, type TensorOptions } from "./batch/tensors.js";
export { type CacheOptions, type CacheResult, type CachingPipeline, writeCache } from "./dataset/cache.js";
export {
  type Dataset,
  type DatasetFile,
  type DatasetOptions,
  datasetFromFiles,
  type FileDatasetOptions,
  openDataset,
} from "./dataset/dataset.js";
export { addGroups } from "./dataset/groups.js";
export { type DatasetInfo, readDatasetInfo, writeDatasetInfo } from "./dataset/info.js";
export { labelFolderName, listLabelFiles } from "./dataset/layout.js";
export {
  createSplit,
  readSplit,
  type Split,
  type SplitEntry,
  type SplitName,
  type SplitOptions,
  splitEntries,
  splitter,
  writeSplit,
  writeSplitPickle,
} from "./dataset/split.js";
export { type CoefficientStatistics, coefficientStatistics, type DatasetStatistics } from "./dataset/statistics.js";
export type { StepFilter } from "./dataset/steps.js";
export { checkPipelineVersion, formatVersionSchema, PIPELINE_FORMAT_VERSION } from "./dataset/version.js";
export { type CacheStamp, LABEL_FORMAT_VERSION, type Labels, spatialRepresentation } from "./labels/labels.js";
export { type LabelHeader, type ReadLabelsOptions, readLabelHeader, readLabels } from "./labels/read.js";
export { type LabelSelection, readSample, samplesFromLabels } from "./labels/samples.js";
export { transformLabels } from "./labels/transform.js";
export { writeLabels } from "./labels/write.js";
export { Loader, type LoaderOptions, type SkippedFile } from "./loader/loader.js";
export { type BasisInfo, createBasisInfo, splitByElement } from "./sample/basis-info.js";
export {
  createSample,
  type MoleculeSampleOptions,
  type SampleBasis,
  type SampleOptions,
  sampleFromMolecule,
  withIdentityMatrices,
} from "./sample/create.js";
export { addItem, deleteItem, type Field, fieldsOf, splitByAtom, withFields } from "./sample/fields.js";
export { formatIrreps, type Irrep, type Irreps, irrepsDimension } from "./sample/irreps.js";
export type { IndexPairs, IndexTarget, OFData, SampleFields, SampleHeader } from "./sample/of-data.js";
export {
  type BasisChange,
  type BasisStep,
  checkRepresentation,
  isInvariant,
  type LinearMap,
  REPRESENTATIONS,
  type Representation,
} from "./sample/representation.js";
export type { CacheRequest, SampleTransform, TransformRecipe } from "./sample/transform.js";
