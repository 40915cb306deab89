// As much of the DNS message format (RFC 1035, 4.1) as it takes to read a question and to answer it.
import { readUint16, writeUint16, writeUint32 } from "@simlab/wire";

export const DNS_PORT = 53;
export const RecordType = { a: 1, ptr: 12, aaaa: 28, any: 255 } as const;
export const ResponseCode = {
  success: 0,
  formatError: 1,
  serverFailure: 2,
  noSuchName: 3,
  notImplemented: 4,
  refused: 5,
} as const;

const HEADER_LENGTH = 12;
const Field = { id: 0, flags: 2, questions: 4, answers: 6 } as const;
const Flag = {
  response: 0x8000,
  opcode: 0x7800,
  authoritative: 0x0400,
  truncated: 0x0200,
  recursionDesired: 0x0100,
  recursionAvailable: 0x0080,
  code: 0x000f,
} as const;
const CLASS_INTERNET = 1;
const MAXIMUM_LABEL_LENGTH = 63;
const MAXIMUM_NAME_LENGTH = 255;
const TYPE_AND_CLASS_LENGTH = 4;
/** A compressed name that points to the question's. */
const QUESTION_POINTER = 0xc000 | HEADER_LENGTH;
const RECORD_FIELDS_LENGTH = 12;
/** Short, since a lease can move a name. */
const TIME_TO_LIVE_SECONDS = 60;

export interface Question {
  /** In lower case, without the final dot. */
  readonly name: string;
  readonly type: number;
  readonly internet: boolean;
  /** The offset just after it. */
  readonly end: number;
}

export interface Answer {
  readonly type: number;
  readonly data: Uint8Array;
}

export function isQuery(message: Uint8Array): boolean {
  return message.length >= HEADER_LENGTH && !(readUint16(message, Field.flags) & Flag.response);
}

export function isStandardQuery(query: Uint8Array): boolean {
  return !(readUint16(query, Field.flags) & Flag.opcode);
}

export function isResponseTo(query: Uint8Array, message: Uint8Array): boolean {
  return (
    message.length >= HEADER_LENGTH &&
    !isQuery(message) &&
    readUint16(message, Field.id) === readUint16(query, Field.id)
  );
}

export function responseCode(response: Uint8Array): number {
  return readUint16(response, Field.flags) & Flag.code;
}

/** The message's only question. Its name comes first, so it cannot be compressed. */
export function parseQuestion(message: Uint8Array): Question | undefined {
  if (message.length < HEADER_LENGTH || readUint16(message, Field.questions) !== 1) return undefined;
  const labels: string[] = [];
  let offset = HEADER_LENGTH;
  for (; offset < message.length && message[offset] !== 0; offset += 1 + message[offset]) {
    if (message[offset] > MAXIMUM_LABEL_LENGTH) return undefined;
    const label = String.fromCharCode(...message.subarray(offset + 1, offset + 1 + message[offset]));
    labels.push(label.replace(/[.\\]/g, "\\$&").replace(/[A-Z]/g, (capital) => capital.toLowerCase()));
  }
  const nameEnd = offset + 1;
  const end = nameEnd + TYPE_AND_CLASS_LENGTH;
  if (end > message.length || nameEnd - HEADER_LENGTH > MAXIMUM_NAME_LENGTH) return undefined;
  const internet = readUint16(message, nameEnd + 2) === CLASS_INTERNET;
  return { name: labels.join("."), type: readUint16(message, nameEnd), internet, end };
}

export function encodeName(name: string): Uint8Array {
  const labels = name.split(".").map((label) => Buffer.from(label).subarray(0, MAXIMUM_LABEL_LENGTH));
  return Uint8Array.from([...labels.flatMap((label) => [label.length, ...label]), 0]);
}

/** If the answers do not fit `maximumLength`, the response has none and says that it is truncated. */
export function buildResponse(
  query: Uint8Array,
  code: number,
  answers: readonly Answer[] = [],
  maximumLength = Infinity,
): Uint8Array {
  const question = parseQuestion(query);
  const questionEnd = question?.end ?? HEADER_LENGTH;
  const records = answers.map(encodeAnswer);
  const fits = records.reduce((length, record) => length + record.length, questionEnd) <= maximumLength;
  const header = new Uint8Array(HEADER_LENGTH);
  const authoritative = code === ResponseCode.success || code === ResponseCode.noSuchName;
  const echoed = readUint16(query, Field.flags) & (Flag.opcode | Flag.recursionDesired);
  const own = (authoritative ? Flag.authoritative : 0) | (fits ? 0 : Flag.truncated);
  writeUint16(header, Field.id, readUint16(query, Field.id));
  writeUint16(header, Field.flags, Flag.response | Flag.recursionAvailable | echoed | own | code);
  writeUint16(header, Field.questions, question ? 1 : 0);
  writeUint16(header, Field.answers, fits ? records.length : 0);
  return Buffer.concat([header, query.subarray(HEADER_LENGTH, questionEnd), ...(fits ? records : [])]);
}

function encodeAnswer({ type, data }: Answer): Uint8Array {
  const record = new Uint8Array(RECORD_FIELDS_LENGTH + data.length);
  writeUint16(record, 0, QUESTION_POINTER);
  writeUint16(record, 2, type);
  writeUint16(record, 4, CLASS_INTERNET);
  writeUint32(record, 6, TIME_TO_LIVE_SECONDS);
  writeUint16(record, 10, data.length);
  record.set(data, RECORD_FIELDS_LENGTH);
  return record;
}

/** Over TCP, each message follows its 16-bit length. */
export const LENGTH_PREFIX = 2;

export function withLength(message: Uint8Array): Uint8Array {
  return Buffer.concat([Uint8Array.of(message.length >> 8, message.length), message]);
}

/** The first message of a TCP stream, once all of it is there. */
export function firstMessage(stream: Uint8Array): Uint8Array | undefined {
  if (stream.length < LENGTH_PREFIX) return undefined;
  const end = LENGTH_PREFIX + readUint16(stream, 0);
  return stream.length >= end ? stream.subarray(LENGTH_PREFIX, end) : undefined;
}
