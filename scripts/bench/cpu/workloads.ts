/** Shell commands, run in the benchmark's folder by BusyBox's shell: in both guests, and on the host. */
export const WORKLOADS: Readonly<Record<string, string>> = {
  gzip: "busybox gzip -9 < text | busybox gunzip | busybox cmp - text && echo same",
  bzip2: "busybox bzip2 < text | busybox md5sum",
  sha256: "for i in 1 2 3 4 5 6 7 8; do busybox sha256sum text; done",
  sha512: "for i in 1 2 3 4 5 6 7 8; do busybox sha512sum text; done",
  sort: "busybox sort text | busybox md5sum",
  awk: "busybox awk '{ for (i = 1; i <= NF; i++) seen[$i]++ } END { print length(seen), NR }' text",
  python: "/usr/bin/python3.11 script.py",
  sqlite: "sqlite3 :memory: < queries.sql",
  compile: "/usr/lib/gcc/x86_64-linux-gnu/12/cc1 -quiet -O2 -fpreprocessed programs.i -o - | busybox md5sum",
  float: "./programs scalar",
  vector: "./programs vector",
  x87: "./programs extended",
  "x87-libm": "./programs functions",
  "mul-div": "./programs wide",
  "fork-exec": "i=0; while [ $i -lt 300 ]; do echo $i | busybox cat | busybox wc -c; i=$((i + 1)); done",
  "page-faults": "./programs faults",
};

export const PACKAGES = ["cpp-12", "python3.11-minimal", "sqlite3"];

const TEXT_BYTES = 8_000_000;
const VOCABULARY = 20_000;

/** Lines of made-up words, some much commoner than others, so that it compresses like prose. */
export function sampleText(): string {
  let state = 1;
  const random = (): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  const letter = (): string => String.fromCharCode(97 + random() ** 1.5 * 26);
  const words = Array.from({ length: VOCABULARY }, () => Array.from({ length: 2 + random() * 8 }, letter).join(""));
  let text = "";
  while (text.length < TEXT_BYTES)
    text += words[Math.floor(random() ** 4 * VOCABULARY)] + (random() < 0.12 ? "\n" : " ");
  return text;
}
