import { writeFileSync } from "node:fs";
import path from "node:path";
import { BOHR } from "@rhokit/chem";
import { expect, test } from "vitest";
import { scratchFolder } from "../../../tests/support/paths.js";
import { readPointCharges } from "../src/point-charges.js";

function read(text: string) {
  const file = path.join(scratchFolder(), "charges.pc");
  writeFileSync(file, text);
  return readPointCharges(file);
}

test.each([
  "1\n-0.5 1 2 3\n",
  "# a comment\r\n-5D-1\t1 2 3 # another\r\n",
  "x,y,z,charge\n1,2,3,-0.5",
  "# X Y Z Q\n1 2 3 -.5",
])("reads %j", async (text) => {
  expect(await read(text)).toEqual([{ charge: -0.5, position: [1 / BOHR, 2 / BOHR, 3 / BOHR] }]);
});

test.each([
  ["2\n-0.5 1 2 3\n", "announces 2 point charges, and holds 1"],
  ["1 0 0 0\n-0,5 1 2 3\n", "charges.pc:2: expected the four numbers q x y z"],
  ["O 1 2 3\n", "charges.pc:1"],
  ["\n", "no point charges"],
])("refuses %j", async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test("a spreadsheet's error is no comment", async () => {
  for (const cell of ["#DIV/0!", "#N/A", "#NAME?", "#####"])
    await expect(read(`q,x,y,z\n${cell},0,0,1\n1,0,0,2\n`)).rejects.toThrow(/:2: expected the four numbers/);
});

test("further columns that the header names are passed over, but not an empty cell before them", async () => {
  expect(await read("charge,x,y,z,residue\n-0.5,0,0,0,HOH 7\n")).toEqual([{ charge: -0.5, position: [0, 0, 0] }]);
  await expect(read("charge,x,y,z,residue\n-0.5,,0,0,7\n")).rejects.toThrow(/expected the four numbers/);
});

test("decimal commas before further columns are refused, not read as separators", async () => {
  for (const text of ["q;x;y;z;name\n-0,8;0,5;3,2;0,1;O\n", "q x y z name\n-0,8 0,5 3,2 0,1 O\n"])
    await expect(read(text)).rejects.toThrow(/expected the four numbers/);
});
