import { InputError } from "@rhokit/runtime";
import { z } from "zod";

export const networkSettingsSchema = z.object({
  /** Equivariant channels. There are twice as many scalar ones. */
  channels: z.int().min(1).default(48),
  /** The charges are settled before the last. */
  layers: z.int().min(2).default(3),
  /** In bohr. */
  cutoff: z.number().min(6).default(9),
});
export type NetworkSettings = z.output<typeof networkSettingsSchema>;

/** Fills in the defaults of a schema, or says which setting is wrong. */
export function settled<Schema extends z.ZodType>(schema: Schema, given: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(given, { reportInput: true });
  if (!error) return data;
  const [issue] = error.issues;
  throw new InputError(`${String(issue.path[0])} cannot be ${String(issue.input)}: ${issue.message}`);
}
