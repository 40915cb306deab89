/* Runs test cases on the processor under it. host.ts writes and reads the records, and defines the addresses.
 *
 * A case is entered by returning from a signal handler with the case's registers, and is left through the signal of
 * its first fault or breakpoint. */
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#define PAGE 4096
#define BREAKPOINT 0xcc
#define ARCH_SET_GS 0x1001
#define UD2_LENGTH 2
#define SECONDS_ALLOWED 240

#ifdef __x86_64__
static const int general[] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
                              REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};
#define REG_IP REG_RIP
#else
static const int general[] = {REG_EAX, REG_ECX, REG_EDX, REG_EBX, REG_ESP, REG_EBP, REG_ESI, REG_EDI};
#define REG_IP REG_EIP
#endif
#define COUNT(array) (sizeof(array) / sizeof *(array))

static struct {
  uint64_t registers[16], ip, fault_address;
  uint32_t flags, vector, error_code, has_floating, code_length, patch_count;
} state;
struct span { uint32_t offset, length; };

static uint8_t floating[512] __attribute__((aligned(16))), own_floating[512] __attribute__((aligned(16)));
static uint8_t background[DATA_BYTES], signal_stack[1 << 16];
static gregset_t own_registers;
static int in_case;

/* QEMU leaves the vector out of the context, and makes BOUND look like any protection fault. */
static int vector_of(int signal, const siginfo_t *info) {
  enum { DIVIDE = 0, TRAP = 3, UNDEFINED = 6, PROTECTION = 13, PAGE_FAULT = 14, X87 = 16 };
  if (signal == SIGSEGV) return info->si_code == SI_KERNEL ? PROTECTION : PAGE_FAULT;
  if (signal == SIGFPE) return info->si_code == FPE_INTDIV ? DIVIDE : X87;
  return signal == SIGTRAP ? TRAP : UNDEFINED;
}

static void switch_context(int signal, siginfo_t *info, void *context) {
  __asm__ volatile("cld" : : : "memory"); /* Linux does this for a handler, but QEMU does not. */
  greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
  in_case = !in_case;
  if (in_case) {
    memcpy(own_registers, registers, sizeof own_registers);
    for (size_t i = 0; i < COUNT(general); i++) registers[general[i]] = state.registers[i];
    registers[REG_IP] = state.ip;
    registers[REG_EFL] = state.flags;
    return;
  }
  for (size_t i = 0; i < COUNT(general); i++) state.registers[i] = (uintptr_t)registers[general[i]];
  state.ip = (uintptr_t)registers[REG_IP];
  state.flags = registers[REG_EFL];
  state.vector = registers[REG_TRAPNO] < 0 ? vector_of(signal, info) : registers[REG_TRAPNO];
  state.error_code = registers[REG_ERR];
  state.fault_address = (uintptr_t)info->si_addr;
  memcpy(registers, own_registers, sizeof own_registers);
  registers[REG_IP] += UD2_LENGTH;
}

static void require(int holds, const char *what) {
  if (holds) return;
  perror(what);
  exit(1);
}

static uint8_t *map(uintptr_t address, size_t length, int protection, int file) {
  int sharing = file < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED;
  void *mapped = mmap((void *)address, length, protection, sharing | MAP_FIXED_NOREPLACE, file, 0);
  require(mapped == (void *)address, "mmap");
  return mapped;
}

static void receive(void *target, size_t length) { require(fread(target, 1, length, stdin) == length, "read"); }
static void send(const void *source, size_t length) { require(fwrite(source, 1, length, stdout) == length, "write"); }

static void catch_faults(void) {
  static const int signals[] = {SIGILL, SIGTRAP, SIGSEGV, SIGBUS, SIGFPE};
  struct sigaction action = {.sa_sigaction = switch_context, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  require(!sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, NULL), "sigaltstack");
  for (size_t i = 0; i < COUNT(signals); i++) require(!sigaction(signals[i], &action, NULL), "sigaction");
}

static uint8_t *map_data(void) {
  int file = memfd_create("data", 0);
  require(file >= 0 && !ftruncate(file, DATA_BYTES), "memfd_create");
  map(DATA + DATA_BYTES, PAGE, PROT_READ, file);
#ifdef __x86_64__
  map(HIGH_DATA, DATA_BYTES, PROT_READ | PROT_WRITE, file);
  require(!syscall(SYS_arch_prctl, ARCH_SET_GS, GS_BASE), "arch_prctl");
#endif
  return map(DATA, DATA_BYTES, PROT_READ | PROT_WRITE, file);
}

/* Sends the part of the data that differs from the background, and puts the background back. */
static void send_changes(uint8_t *data) {
  enum { STEP = 64 };
  uint32_t start = 0, end = DATA_BYTES;
  while (start < end && !memcmp(data + start, background + start, STEP)) start += STEP;
  while (start < end && !memcmp(data + end - STEP, background + end - STEP, STEP)) end -= STEP;
  send(&(struct span){start, end - start}, sizeof(struct span));
  send(data + start, end - start);
  memcpy(data + start, background + start, end - start);
}

int main(void) {
  uint8_t *code = map(CODE, CODE_BYTES, PROT_READ | PROT_WRITE | PROT_EXEC, -1), *data = map_data();
  catch_faults();
  alarm(SECONDS_ALLOWED);
  receive(background, DATA_BYTES);
  memcpy(data, background, DATA_BYTES);
  memset(code, BREAKPOINT, CODE_BYTES);
  __asm__ volatile("fxsave %0" : "=m"(own_floating));
  while (fread(&state, sizeof state, 1, stdin)) {
    uint8_t *start = (uint8_t *)(uintptr_t)state.ip;
    memcpy(floating, own_floating, sizeof floating);
    if (state.has_floating) receive(floating, sizeof floating);
    receive(start, state.code_length);
    for (uint32_t i = 0; i < state.patch_count; i++) {
      struct span patch;
      receive(&patch, sizeof patch);
      receive(data + patch.offset, patch.length);
    }
    __asm__ volatile("fxrstor %0; ud2; fxsave %0; fxrstor %1" : "+m"(floating) : "m"(own_floating) : "memory");
    send(&state, sizeof state);
    if (state.has_floating) send(floating, sizeof floating);
    send_changes(data);
    memset(start, BREAKPOINT, state.code_length);
  }
  return 0;
}
