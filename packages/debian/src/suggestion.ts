export { nearest, suggestion } from "@simlab/input";
