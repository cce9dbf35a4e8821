import { writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { rhokit } from "./support/cli.js";
import { fromRoot, scratchFolder } from "./support/paths.js";
import { labelFile } from "./support/samples.js";

function saved(name: string, content: string): string {
  const file = path.join(scratchFolder(), name);
  writeFileSync(file, content);
  return file;
}

test("inspect tells what each kind of file holds, and goes on after a bad one", () => {
  const wavefunctions = ["spherical.molden", "to_h.wfn"].map((name) =>
    fromRoot(`packages/formats/test/fixtures/wavefunctions/${name}`),
  );
  const others = [labelFile("water"), saved("b.nw", "H SP\n1.0 1.0 1.0\n"), saved("c.yaml", "charge: 1\n")];
  const run = rhokit(["inspect", "--json", saved("cut.molden", "[Molden Format]\n"), ...wavefunctions, ...others]);
  expect(run.records()).toMatchObject([
    { format: "molden", atoms: 2, spin: 1, electrons: expect.closeTo(3, 9) },
    { format: "wfn", atoms: 2, spin: 1, electrons: expect.closeTo(3, 6) },
    { format: "labels", atoms: 3, electrons: 10, basisFunctions: 156 },
    { format: "basis", shells: { H: "sp" } },
    { format: "configuration", keys: ["charge"] },
  ]);
  expect([run.status, run.stderr]).toEqual([2, expect.stringMatching(/^rhokit: .*cut\.molden: .*cut short\n$/)]);
});

test("a basis past the limits is refused before any work", () => {
  const atoms = Array.from({ length: 400 }, (_, k) => `C ${1.4 * k} 0 0\n`);
  const chain = saved("chain.xyz", `400\n\n${atoms.join("")}`);
  const large = rhokit(["minimize", chain, "--model", "starter"]);
  expect([large.status, large.stderr]).toEqual([2, expect.stringMatching(/chain\.xyz:1: .*functions.*limit is 30000/)]);
  const long = `H S\n${"1.0 1.0\n".repeat(101)}`;
  const many = "H S\n1.0 1.0\n".repeat(501);
  const { stderr } = rhokit(["inspect", saved("long.nw", long), saved("many.nw", many)]);
  expect(stderr).toMatch(/long\.nw:102: 101 primitives.*limit of 100\n.*many\.nw:1001: 501 shells on H/);
});
