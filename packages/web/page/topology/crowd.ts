// Many machines on one domain would make a thicket of spokes. They are stacked in order beside upright trunks instead.
import { type Box, crosses, overlap, type Place, type Point } from "./geometry.ts";

const CARD = { width: 108, height: 28 };
const STUB = 30;
const ROW = 36;
const TRUNK_PITCH = 2 * (CARD.width + STUB) + 16;
const FIRST_ROW = 48;
const CLEARANCE = 6;

const trunksFor = (machines: number): number =>
  Math.max(1, Math.round(Math.sqrt((machines * ROW * 0.65) / TRUNK_PITCH)));

export function crowdSize(machines: number): Pick<Box, "width" | "height"> {
  const trunks = trunksFor(machines);
  return { width: trunks * TRUNK_PITCH, height: 2 * FIRST_ROW + (Math.ceil(machines / (2 * trunks)) - 1) * ROW };
}

/** Places around the domain that are clear of the boxes and the lines, column by column. */
export function crowdPlaces(domain: Point, machines: number, boxes: Box[], lines: [Point, Point][]): Place[] {
  const trunks = trunksFor(machines);
  const isFree = (place: Place): boolean =>
    !boxes.some((box) => overlap(box, place, CLEARANCE)) && !lines.some((line) => crosses(...line, place, CLEARANCE));
  const places: Place[] = [];
  for (let row = 0; places.length < machines; row++) {
    const y = domain.y + (row % 2 ? 1 : -1) * (FIRST_ROW + Math.floor(row / 2) * ROW);
    for (let column = 0; column < 2 * trunks && places.length < machines; column++) {
      const trunk = (column % 2 ? -1 : 1) * (STUB + CARD.width / 2);
      const x = domain.x + (Math.floor(column / 2) - (trunks - 1) / 2) * TRUNK_PITCH - trunk;
      const place = { ...CARD, x, y, trunk };
      if (isFree(place)) places.push(place);
    }
  }
  return places.sort((first, second) => first.x - second.x || first.y - second.y);
}
