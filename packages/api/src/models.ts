// Models and their files (docs/train.md)
export {
  loadModel,
  saveModel,
  createModel,
  TARGETS,
  MODEL_TRANSFORMS,
  type Model,
  type ModelParts,
  type LoadOptions,
  type TrainingDescription,
  type Target,
  type ModelTransforms,
} from "@rhokit/models";

// The built-in network, and what one of your own implements (docs/own-models.md)
export {
  convexNetwork,
  loadArchitecture,
  layersArchitecture,
  type LayersDefinition,
  type ConvexSettings,
  type Architecture,
  type BoundNetwork,
  type NetworkContext,
  type Graph,
  type Statistics,
  type Weights,
} from "@rhokit/models";

// Blocks to build a network from (docs/own-models.md)
export {
  edgeLengths,
  gaussianBasis,
  logGaussianBasis,
  besselBasis,
  polynomialEnvelope,
  cosineEnvelope,
  sphericalHarmonics,
  gathering,
  edgeAttention,
  edgeExpansions,
  shellExpansions,
  mixChannels,
  sphereProduct,
  silu,
  randomWeights,
  type Gathering,
  type EdgeExpansions,
  type ShellExpansions,
} from "@rhokit/models";

// A training loop of your own (docs/own-models.md)
export {
  prepareTraining,
  trainingTensors,
  graphOfBatch,
  uploadWeights,
  projectedGradient,
  normByMolecule,
  energyLoss,
  gradientLoss,
  batchErrors,
  lossOf,
  type PrepareOptions,
  type PreparedTraining,
  type TrainingBatch,
  type BatchErrors,
} from "@rhokit/models";

// Training (docs/train.md)
export {
  trainModel,
  type TrainOptions,
  type TrainingSettings,
  type TrainingResult,
  type EpochRecord,
} from "@rhokit/models";

// Comparing minima with labels (docs/train.md)
export {
  evaluationSet,
  evaluateLabels,
  summarizeEvaluations,
  type EvaluateOptions,
  type Evaluation,
  type EvaluationSetOptions,
  type EvaluationSummary,
} from "@rhokit/models";

// Derivatives of a minimum by the weights (docs/train.md)
export { densityByWeights, lossByWeights } from "@rhokit/models";

// mldft's network (docs/mldft.md)
export { graphformer, predictDifference, type GraphformerSettings } from "@rhokit/models";

// Functionals that scale linearly (docs/response-models.md)
export {
  trainResponseModel,
  isResponseModel,
  kindsOfAtoms,
  type AnyModel,
  type ResponseModel,
  type ResponseTrainOptions,
  type RoughLabel,
  type ResponseTrainingResult,
  type ResponseEpoch,
} from "@rhokit/models";
