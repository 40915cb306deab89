// A Multiboot kernel that reports on COM1 what it was given, and writes on the screen. It then ends with a triple fault.
typedef unsigned int word;
struct module { const char *start, *end, *text; word reserved; };
struct range { word size, base, base_high, length, length_high, type; };
struct info { word flags, low, high, device; const char *line; word count; struct module *modules; word symbols[4], map_bytes; struct range *map; };

__asm__(".text; .long 0x1badb002, 3, -0x1badb002 - 3\n"
        ".globl _start; _start: mov $stack + 4096, %esp; push %ebx; push %eax; call report\n"
        "lidt nothing; ud2; .lcomm stack, 4096; .lcomm nothing, 8");

static void put(char c) { __asm__ volatile("outb %0, %1" : : "a"(c), "d"((short)0x3f8)); }
static void print(const char *text) { while (*text) put(*text++); }
static void hex(const char *label, word value) {
  print(label);
  for (int shift = 28; shift >= 0; shift -= 4) put("0123456789abcdef"[value >> shift & 15]);
}

void report(word magic, struct info *info) {
  volatile short *screen = (short *)0xb8000 + 24 * 80;
  for (const char *text = "On the screen"; *text; text++) *screen++ = 0x1f00 | *text;
  hex("magic ", magic);
  hex("\nhigh ", info->high);
  print("\nline ");
  print(info->line);
  for (word index = 0; index < info->count; index++) {
    print("\nmodule ");
    for (const char *at = info->modules[index].start; at < info->modules[index].end; at++) put(*at);
  }
  for (word index = 0; index < info->map_bytes / sizeof(struct range); index++) {
    if (info->map[index].type == 1) hex("\nusable ", info->map[index].base);
  }
  print("\nend\n");
}
