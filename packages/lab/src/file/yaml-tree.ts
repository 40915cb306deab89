export { type Entry, offsetOf, YamlTree } from "@simlab/input";
