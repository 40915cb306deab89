// An analyzer that counts instructions by mnemonic: cpu.loadAnalyzer instruction-mix.mjs [ROWS]
export default function instructionMix(cpu, rows = "10") {
  const counts = new Map();
  return {
    instruction(address) {
      const { mnemonic } = cpu.disassemble(address);
      counts.set(mnemonic, (counts.get(mnemonic) ?? 0) + 1);
    },
    unload() {
      const commonest = [...counts].sort(([, first], [, second]) => second - first).slice(0, Number(rows));
      for (const [mnemonic, count] of commonest) cpu.log(`${mnemonic} ${count}`);
    },
  };
}
