import { dirname, resolve } from "node:path";
import { z } from "zod";
import { saveLab } from "../checkpoint/save-lab.ts";
import { hostPath } from "../file/values.ts";
import type { Step } from "./step.ts";

export const saveStep = z.strictObject({ save: hostPath }).transform(({ save: path }): Step => {
  const step: Step = {
    title: `save ${path}`,
    savesTo: path,
    check: (checker) => checker.folder("save", dirname(path)),
    async run(lab) {
      const { folder, steps } = lab.definition;
      await saveLab(lab, resolve(folder, path), { index: steps.indexOf(step), path });
      return {};
    },
  };
  return step;
});
