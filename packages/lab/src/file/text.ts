export { readText } from "@simlab/input";
