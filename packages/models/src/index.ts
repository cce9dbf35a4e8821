export type { Architecture, BoundNetwork, NetworkContext, Statistics, Weights } from "./architecture.js";
export { loadArchitecture } from "./architecture-file.js";
export { edgeAttention } from "./blocks/attention.js";
export { randomWeights, silu } from "./blocks/dense.js";
export {
  type EdgeExpansions,
  edgeExpansions,
  mixChannels,
  type ShellExpansions,
  shellExpansions,
  sphereProduct,
} from "./blocks/expansions.js";
export { type Gathering, gathering } from "./blocks/gathering.js";
export { type LayersDefinition, layersArchitecture } from "./blocks/layers.js";
export { energyLoss, gradientLoss, normByMolecule, projectedGradient } from "./blocks/losses.js";
export {
  besselBasis,
  cosineEnvelope,
  edgeLengths,
  gaussianBasis,
  logGaussianBasis,
  polynomialEnvelope,
} from "./blocks/radial.js";
export { sphericalHarmonics } from "./blocks/spherical-harmonics.js";
export { type ConvexSettings, convexNetwork } from "./convex/network.js";
export type { TrainingDescription } from "./domain/description.js";
export { kindsOfAtoms } from "./domain/survey.js";
export {
  type EvaluateOptions,
  type Evaluation,
  type EvaluationSetOptions,
  type EvaluationSummary,
  evaluateLabels,
  evaluationSet,
  summarizeEvaluations,
} from "./evaluate.js";
export type { Graph } from "./graph.js";
export { graphOfBatch } from "./graph.js";
export { densityByWeights, lossByWeights } from "./implicit.js";
export { MODEL_TRANSFORMS, type ModelTransforms, TARGETS, type Target } from "./inputs.js";
export { type AnyModel, type LoadOptions, loadModel, saveModel } from "./load.js";
export { predictDifference } from "./mldft/difference.js";
export { graphformer } from "./mldft/graphformer.js";
export type { GraphformerSettings } from "./mldft/settings.js";
export { createModel, type Model, type ModelParts } from "./model.js";
export { isResponseModel, type ResponseModel } from "./response/model.js";
export type { ResponseTrainOptions } from "./response/training/prepare.js";
export type { ResponseEpoch } from "./response/training/state.js";
export type { RoughLabel } from "./response/training/targets.js";
export {
  type ResponseTrainingResult,
  trainResponseModel,
} from "./response/training/train.js";
export { type TrainingBatch, trainingTensors } from "./training/batch.js";
export type { EpochRecord } from "./training/checkpoint.js";
export { trainingDefaults } from "./training/defaults.js";
export { type BatchErrors, batchErrors, lossOf } from "./training/loss.js";
export type { TrainOptions } from "./training/options.js";
export { type PreparedTraining, type PrepareOptions, prepareTraining } from "./training/prepare.js";
export type { TrainingSettings } from "./training/settings.js";
export { type TrainingResult, trainModel } from "./training/train.js";
export { uploadWeights } from "./weights.js";
