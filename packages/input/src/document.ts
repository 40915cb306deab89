import { z } from "zod";
import { GuidedReader, type Shape, subject } from "./guided-reader.ts";
import { type Path, Problems, quoted } from "./problems.ts";
import { readYamlText, YamlTree } from "./yaml-tree.ts";

type Issue = z.core.$ZodIssue;

function describe(issue: Issue): string {
  if (issue.code === "too_small" && issue.origin === "string") return "it must not be empty";
  if (issue.code === "too_small") return `it must be at least ${issue.minimum}`;
  if (issue.code === "too_big") return `the limit is ${issue.maximum}`;
  if (issue.code === "invalid_value")
    return `expected ${issue.values.join(" or ")}, not ${quoted(String(issue.input))}`;
  return issue.message;
}

/** Whether an alternative failed only because the value was meant for another one. */
function isOtherKind(issues: Issue[]): boolean {
  return issues.some(
    ({ code, path }) => path.length === 0 && (code === "invalid_type" || code === "unrecognized_keys"),
  );
}

function report(issues: Issue[], parent: Path, problems: Problems): void {
  for (const issue of issues) {
    const path = [...parent, ...issue.path];
    const meant = issue.code === "invalid_union" ? issue.errors.filter((branch) => !isOtherKind(branch)) : [];
    if (meant.length === 1) report(meant[0], path, problems);
    else if (issue.code === "invalid_key") problems.atKey(path, `${subject(path)}: ${describe(issue.issues[0])}.`);
    else problems.at(path, `${subject(path)}: ${describe(issue)}.`);
  }
}

/** Reads a YAML file against a schema. `problems` knows where each value stands, for the checks that follow. */
export function readDocument<Value>(file: string, schema: z.ZodType<Value>): { value: Value; problems: Problems } {
  const text = readYamlText(file);
  const problems = new Problems(file, text);
  const tree = new YamlTree(text, problems);
  const shape = z.toJSONSchema(schema, { io: "input" }) as Shape;
  const plain = new GuidedReader(tree, problems).read({ keyOffset: 0, value: tree.root }, shape, []);
  problems.throwIfAny();
  const parsed = schema.safeParse(plain, { reportInput: true });
  if (parsed.success) return { value: parsed.data, problems };
  report(parsed.error.issues, [], problems);
  throw problems.error();
}
