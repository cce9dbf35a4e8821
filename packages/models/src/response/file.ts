import { createBasisInfo } from "@rhokit/data";
import { InputError, mapValues, quoted, Random } from "@rhokit/runtime";
import { formatShape, type Shape, sameShape, scope, type Tensor } from "@rhokit/tensor";
import { z } from "zod";
import { basisSchema, FORMAT_VERSION, numbers, parseMetadata } from "../metadata.js";
import type { Safetensors } from "../safetensors.js";
import { shapesOf } from "../weights.js";
import { atomicBasis } from "./atomic-basis.js";
import { createResponseModel, type ResponseModel } from "./model.js";
import { initialWeights } from "./network.js";
import { calibrationSchema, type ResponseParts, trainingSummarySchema } from "./parts.js";
import { networkSettingsSchema } from "./settings.js";

const KEY = "response_model";
const WHITENING = "calibration/whitening";

const descriptionSchema = z.object({
  settings: networkSettingsSchema,
  basis: basisSchema,
  atoms: numbers,
  reference: numbers,
  training: trainingSummarySchema,
  calibration: calibrationSchema.optional(),
});

export const holdsResponseModel = ({ metadata }: Safetensors): boolean => KEY in metadata;

export function encodeResponseModel(parts: ResponseParts): Safetensors {
  const description = descriptionSchema.parse({ ...parts, basis: parts.basisInfo.basisSet });
  return {
    tensors: { ...parts.weights, ...(parts.calibration && { [WHITENING]: parts.calibration.whitening }) },
    metadata: { format_version: String(FORMAT_VERSION), [KEY]: JSON.stringify(description) },
  };
}

export function decodeResponseModel(contents: Safetensors): ResponseModel {
  const { basis, calibration, ...parts } = parseMetadata(contents, KEY, descriptionSchema);
  const basisInfo = createBasisInfo(basis, Object.keys(basis.elements));
  const elements = basisInfo.atomicNumbers.length;
  if (parts.atoms.length !== basisInfo.nBasis || parts.reference.length !== elements) {
    throw new InputError("the model's atoms do not fit its basis");
  }
  function array(shape: Shape, name: string): Tensor {
    const found = contents.tensors[name];
    if (found && sameShape(found.shape, shape)) return found;
    throw new InputError(
      `the model needs the array ${quoted(name)} of shape ${formatShape(shape)}, which the file lacks`,
    );
  }
  const shapes = scope(() => shapesOf(initialWeights(parts.settings, atomicBasis(basisInfo), new Random())));
  const features = 2 * parts.settings.channels;
  return createResponseModel({
    ...parts,
    kind: "response",
    basisInfo,
    weights: mapValues(shapes, array),
    calibration: calibration && { ...calibration, whitening: array([elements, features, features], WHITENING) },
  });
}
