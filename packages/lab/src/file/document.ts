export { readDocument } from "@simlab/input";
