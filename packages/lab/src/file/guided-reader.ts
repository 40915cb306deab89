export { GuidedReader, type Shape, subject } from "@simlab/input";
