/** A CD and DVD reader (MMC-5). Its disc has one session with one data track. */
import { type Image, readBytes, refuseImage } from "@simlab/disk";
import { bigEndian, commonCommands, NOTHING_TO_DO, Operation, zeros } from "./common-commands.ts";
import { MediaEvent, type ScsiModel, type ScsiUnit, Sense } from "./unit.ts";

const BLOCK_BYTES = 2048;
const FRAMES_PER_SECOND = 75;
const LEAD_IN_FRAMES = 2 * FRAMES_PER_SECOND;
/** An image longer than an 80-minute CD is a DVD. */
const LARGEST_CD_BLOCKS = 80 * 60 * FRAMES_PER_SECOND;
const Profile = { none: 0, cd: 0x08, dvd: 0x10 } as const;
const DATA_TRACK = 0x14;
const LEAD_OUT = 0xaa;
const MEDIA_CLASS = 4;
const Page = { errorRecovery: 0x01, capabilities: 0x2a, all: 0x3f } as const;

const allocation = (block: Buffer): number => block.readUInt16BE(7);
const withLength = (width: number, ...body: number[]): number[] => [...bigEndian(body.length, width), ...body];

function minutesAndSeconds(block: number): number[] {
  const frames = block + LEAD_IN_FRAMES;
  const seconds = Math.floor(frames / FRAMES_PER_SECOND);
  return [0, Math.min(Math.floor(seconds / 60), 0xff), seconds % 60, frames % FRAMES_PER_SECOND];
}

function tableOfContents(unit: ScsiUnit, block: Buffer): number {
  const Format = { tracks: 0, sessions: 1, raw: 2 };
  const address = (position: number): number[] => (block[1] & 2 ? minutesAndSeconds(position) : bigEndian(position, 4));
  const track = (number: number, position: number): number[] => [0, DATA_TRACK, number, 0, ...address(position)];
  const answer = (...entries: number[][]): number =>
    unit.reply(withLength(2, 1, 1, ...entries.flat()), allocation(block));
  // Older drivers put the format in the last byte.
  const format = block[2] & 0xf || block[9] >> 6;
  if (format === Format.sessions) return answer(track(1, 0));
  if (format === Format.raw) {
    const point = (number: number, value: number[]): number[] => [1, DATA_TRACK, 0, number, 0, 0, 0, ...value];
    const [firstTrack, lastTrack] = [0xa0, 0xa1].map((number) => point(number, [0, 1, 0, 0]));
    return answer(firstTrack, lastTrack, point(0xa2, minutesAndSeconds(unit.blocks)), point(1, minutesAndSeconds(0)));
  }
  if (format !== Format.tracks || (block[6] > 1 && block[6] !== LEAD_OUT)) return Sense.invalidField;
  return answer(block[6] === LEAD_OUT ? [] : track(1, 0), track(LEAD_OUT, unit.blocks));
}

function configuration(unit: ScsiUnit, block: Buffer): number {
  const current = !unit.hasMedium ? Profile.none : unit.blocks > LARGEST_CD_BLOCKS ? Profile.dvd : Profile.cd;
  const profiles = [Profile.dvd, Profile.cd].flatMap((profile) => [0, profile, Number(profile === current), 0]);
  const PERSISTENT_AND_CURRENT = 3;
  // The list of profiles is feature 0, and the only one.
  const features = block.readUInt16BE(2) === 0 ? [0, 0, PERSISTENT_AND_CURRENT, ...withLength(1, ...profiles)] : [];
  return unit.reply(withLength(4, ...bigEndian(current, 4), ...features), allocation(block));
}

function eventStatus(unit: ScsiUnit, block: Buffer): number {
  const [POLLED, NO_EVENT, supported] = [1, 0x80, 1 << MEDIA_CLASS];
  if (!(block[1] & POLLED)) return Sense.invalidField;
  if (!(block[4] & supported)) return unit.reply(withLength(2, NO_EVENT, supported), allocation(block));
  const { mediaEvent, trayOpen } = unit.fields;
  unit.fields.mediaEvent = MediaEvent.none;
  const status = (Number(unit.hasMedium) << 1) | Number(trayOpen);
  return unit.reply(withLength(2, MEDIA_CLASS, supported, mediaEvent, status, 0, 0), allocation(block));
}

function modeSense(unit: ScsiUnit, block: Buffer): number {
  const [READS_CD_AND_DVD, TRAY_THAT_LOCKS_AND_EJECTS, LOCKED] = [0x3b, 0x29, 2];
  const speed = bigEndian(52 * 176, 2);
  const mechanism = TRAY_THAT_LOCKS_AND_EJECTS | (unit.fields.locked ? LOCKED : 0);
  const pages = [
    [Page.errorRecovery, ...withLength(1, ...zeros(6))],
    [
      Page.capabilities,
      ...withLength(1, READS_CD_AND_DVD, 0, 0, 0, mechanism, 0, ...speed, ...zeros(4), ...speed, ...zeros(6)),
    ],
  ].filter(([code]) => [code, Page.all].includes(block[2] & Page.all));
  if (pages.length === 0) return Sense.invalidField;
  return unit.reply(withLength(2, ...zeros(6), ...pages.flat()), allocation(block));
}

function discInformation(unit: ScsiUnit, block: Buffer): number {
  const [FINALIZED, UNRESTRICTED] = [0x0e, 0x20];
  return unit.reply(withLength(2, FINALIZED, 1, 1, 1, 1, UNRESTRICTED, ...zeros(26)), allocation(block));
}

/** An image has no headers or error codes to give, only user data. */
function readCd(unit: ScsiUnit, block: Buffer): number {
  const USER_DATA = 0x10;
  if (block[9] & ~USER_DATA) return Sense.invalidField;
  return unit.access(block.readUInt32BE(2), block[9] ? block.readUIntBE(6, 3) : 0, true);
}

export const OPTICAL_DRIVE: ScsiModel = {
  deviceType: 5,
  product: "DVD-ROM",
  blockBytes: BLOCK_BYTES,
  commands: {
    ...commonCommands,
    [Operation.setSpeed]: NOTHING_TO_DO,
    [Operation.readTableOfContents]: { needsMedium: true, run: tableOfContents },
    [Operation.getConfiguration]: { ignoresAttention: true, run: configuration },
    [Operation.getEventStatus]: { ignoresAttention: true, run: eventStatus },
    [Operation.readDiscInformation]: { needsMedium: true, run: discInformation },
    [Operation.modeSense10]: { run: modeSense },
    [Operation.readCd]: { needsMedium: true, run: readCd },
  },
};

const PRIMARY_VOLUME = { position: 16 * BLOCK_BYTES, magic: "\x01CD001", blocks: 80 } as const;

/** ISO 9660 records its own length, which shows an unfinished download. */
export function checkDisc(image: Image): void {
  if (image.size < BLOCK_BYTES) refuseImage(image.path, "it is shorter than one block of a CD");
  if (image.size < PRIMARY_VOLUME.position + BLOCK_BYTES) return;
  const descriptor = readBytes(image, PRIMARY_VOLUME.position, BLOCK_BYTES);
  const length = descriptor.readUInt32LE(PRIMARY_VOLUME.blocks) * BLOCK_BYTES;
  if (descriptor.toString("latin1").startsWith(PRIMARY_VOLUME.magic) && length > image.size) {
    refuseImage(image.path, `it is cut off: it has ${image.size} of its ${length} bytes`);
  }
}
