export { BadInput, Failure, messageOf, systemCause } from "@simlab/input";
