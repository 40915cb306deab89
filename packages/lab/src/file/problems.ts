export { type Path, Problems, quoted } from "@simlab/input";
