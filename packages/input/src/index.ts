// The one reader of what people write by hand: lab files, platforms, groups, scripts and the mediator's configuration.
export { readDocument } from "./document.ts";
export { BadInput, Failure, messageOf, systemCause } from "./errors.ts";
export { GuidedReader, type Shape, subject } from "./guided-reader.ts";
export { type Path, Problems, quoted } from "./problems.ts";
export { parseNumeral, parseSwitch } from "./scalars.ts";
export { nearest, suggestion } from "./suggestion.ts";
export { readText, streamedLines, type TextRules } from "./text.ts";
export { type Entry, offsetOf, readYamlText, YamlTree } from "./yaml-tree.ts";
