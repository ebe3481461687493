// Reads records with their names decompressed, so that they can be copied into another message.
import {
  COUNT_OFFSET,
  type DnsMessage,
  FIXED_FIELDS_LENGTH,
  HEADER_LENGTH,
  joinLabels,
  MAX_LABEL_LENGTH,
  MAX_NAME_BYTES,
  POINTER_TAG,
  TYPE,
} from "./message.ts";

/** A name has at most this many labels, and needs no more pointers than labels. */
const MAX_POINTERS = 128;
const POINTER_OFFSET_MASK = 0x3fff;

/**
 * Lists the types whose data may hold compressed names (RFC 3597, section 4). The data starts with `bytes` fixed bytes
 * and `strings` character strings, and the names follow.
 */
const NAMES_IN_DATA = new Map<number, { bytes: number; strings: number; names: number }>(
  [
    // NS, MD, MF, CNAME, MB, MG, MR, PTR, NXT and DNAME
    { types: [2, 3, 4, 5, 7, 8, 9, 12, 30, 39], bytes: 0, strings: 0, names: 1 },
    // SOA, MINFO and RP
    { types: [6, 14, 17], bytes: 0, strings: 0, names: 2 },
    // MX, AFSDB, RT and KX
    { types: [15, 18, 21, 36], bytes: 2, strings: 0, names: 1 },
    // SIG
    { types: [24], bytes: 18, strings: 0, names: 1 },
    // PX
    { types: [26], bytes: 2, strings: 0, names: 2 },
    // SRV
    { types: [33], bytes: 6, strings: 0, names: 1 },
    // NAPTR
    { types: [35], bytes: 4, strings: 3, names: 1 },
  ].flatMap(({ types, ...layout }) => types.map((type) => [type, layout])),
);

export interface DnsName {
  /** The name in the form of `DnsQuestion.name`. */
  text: string;
  /** This has no compression pointers. */
  wire: Buffer;
}

export interface ResourceRecord {
  owner: DnsName;
  type: number;
  class: number;
  ttl: number;
  data: Buffer;
}

export interface DnsSections {
  answers: ResourceRecord[];
  authorities: ResourceRecord[];
  additionals: ResourceRecord[];
}

/** Reads every record except OPT. Throws if a name is malformed. */
export function readSections({ bytes, question }: DnsMessage): DnsSections {
  let at = question.end;
  const readSection = (section: keyof DnsSections): ResourceRecord[] =>
    Array.from({ length: bytes.readUInt16BE(COUNT_OFFSET[section]) }, () => {
      const { name: owner, end: fields } = readName(bytes, at);
      const type = bytes.readUInt16BE(fields);
      const start = fields + FIXED_FIELDS_LENGTH;
      at = start + bytes.readUInt16BE(start - 2);
      const data = decompressData(bytes.subarray(0, at), start, type);
      const ttl = bytes.readUInt32BE(fields + 4);
      return { owner, type, class: bytes.readUInt16BE(fields + 2), ttl, data };
    }).filter(({ type }) => type !== TYPE.OPT);
  return {
    answers: readSection("answers"),
    authorities: readSection("authorities"),
    additionals: readSection("additionals"),
  };
}

export function questionName({ bytes }: DnsMessage): DnsName {
  return readName(bytes, HEADER_LENGTH).name;
}

export function aliasTarget({ data }: ResourceRecord): DnsName {
  return readName(data, 0).name;
}

/** The root is its own parent. */
export function parentName(name: DnsName): DnsName {
  const first = name.wire[0];
  return first ? readName(name.wire, 1 + first).name : name;
}

/** An owner that is the name `asked` for is written as a pointer to the question. */
export function writeRecord({ owner, type, class: klass, ttl, data }: ResourceRecord, asked: string): Buffer {
  const fields = Buffer.alloc(FIXED_FIELDS_LENGTH);
  fields.writeUInt16BE(type, 0);
  fields.writeUInt16BE(klass, 2);
  fields.writeUInt32BE(ttl, 4);
  fields.writeUInt16BE(data.length, 8);
  const name = owner.text === asked ? Buffer.of(POINTER_TAG, HEADER_LENGTH) : owner.wire;
  return Buffer.concat([name, fields, data]);
}

/** `bytes` is the message up to the end of the record. */
function decompressData(bytes: Buffer, start: number, type: number): Buffer {
  const layout = NAMES_IN_DATA.get(type);
  if (!layout) return bytes.subarray(start);
  let at = start + layout.bytes;
  for (let index = 0; index < layout.strings; index++) at += 1 + (bytes[at] ?? 0);
  const parts = [bytes.subarray(start, at)];
  for (let index = 0; index < layout.names; index++) {
    const { name, end } = readName(bytes, at);
    parts.push(name.wire);
    at = end;
  }
  return Buffer.concat([...parts, bytes.subarray(at)]);
}

/** Reads a name, following compression pointers (RFC 1035, section 4.1.4). `end` is where the next field starts. */
function readName(bytes: Buffer, from: number): { name: DnsName; end: number } {
  const labels: Buffer[] = [];
  let end: number | undefined;
  for (let at = from, size = 0, pointers = 0; size < MAX_NAME_BYTES && pointers <= MAX_POINTERS; ) {
    const length = bytes[at];
    if (length === 0) {
      const text = joinLabels(labels.map((label) => label.toString("latin1", 1)));
      return { name: { text, wire: Buffer.concat([...labels, Buffer.of(0)]) }, end: end ?? at + 1 };
    }
    if (length === undefined || at + 1 >= bytes.length) break;
    if (length >= POINTER_TAG) {
      end ??= at + 2;
      at = bytes.readUInt16BE(at) & POINTER_OFFSET_MASK;
      pointers++;
    } else if (length <= MAX_LABEL_LENGTH) {
      labels.push(bytes.subarray(at, at + 1 + length));
      at += 1 + length;
      size += 1 + length;
    } else break;
  }
  throw new Error("its reply is malformed: a record has a name that cannot be read");
}
