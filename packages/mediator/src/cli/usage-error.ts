export { BadInput as UsageError } from "@simlab/input";
