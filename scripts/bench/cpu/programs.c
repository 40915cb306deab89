/* The benchmark's compiled workloads. `programs NAME` prints a result that every processor must agree on. */
#include <arpa/inet.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static uint64_t seed = 88172645463325252u;

static uint64_t next(void) {
  seed ^= seed << 13;
  seed ^= seed >> 7;
  return seed ^= seed << 17;
}

static double fraction(void) { return (next() >> 11) / 9007199254740992.0; }

/* Scalar doubles: gravity between a few bodies. */
static void scalar(void) {
  enum { BODIES = 12 };
  double place[BODIES][3], speed[BODIES][3] = {0}, sum = 0;
  for (int i = 0; i < BODIES * 3; i++) place[i / 3][i % 3] = fraction() * 10;
  for (int step = 0; step < 60000; step++) {
    for (int i = 0; i < BODIES; i++)
      for (int j = 0; j < i; j++) {
        double gap[3], square = 0.01;
        for (int k = 0; k < 3; k++) gap[k] = place[i][k] - place[j][k], square += gap[k] * gap[k];
        double pull = 0.001 / (square * sqrt(square));
        for (int k = 0; k < 3; k++) speed[i][k] -= gap[k] * pull, speed[j][k] += gap[k] * pull;
      }
    for (int i = 0; i < BODIES * 3; i++) place[i / 3][i % 3] += speed[i / 3][i % 3] * 0.001;
  }
  for (int i = 0; i < BODIES; i++) sum += place[i][0];
  printf("%a\n", sum);
}

/* Loops that the compiler turns into SSE: a matrix product, and a blend of bytes. */
static void vector(void) {
  enum { SIDE = 256, PIXELS = 1 << 16 };
  static float left[SIDE][SIDE], right[SIDE][SIDE], product[SIDE][SIDE];
  static uint8_t front[PIXELS], back[PIXELS];
  for (int i = 0; i < SIDE * SIDE; i++) left[i / SIDE][i % SIDE] = fraction(), right[i / SIDE][i % SIDE] = fraction();
  for (int i = 0; i < PIXELS; i++) front[i] = next(), back[i] = next();
  for (int round = 0; round < 10; round++)
    for (int i = 0; i < SIDE; i++)
      for (int k = 0; k < SIDE; k++)
        for (int j = 0; j < SIDE; j++) product[i][j] += left[i][k] * right[k][j];
  unsigned sum = 0;
  for (int round = 0; round < 2000; round++) {
    uint8_t alpha = round;
    for (int i = 0; i < PIXELS; i++) sum += back[i] = (front[i] * alpha + back[i] * (255 - alpha) + i) >> 8;
  }
  printf("%a %u\n", product[7][200], sum);
}

/* The x87 unit. */
static void extended(void) {
  long double sum = 0, term = 1;
  for (int i = 1; i < 6000000; i++) term = term * 0.9999999L + 1.0L / i, sum += term / (i + 0.5L);
  printf("%La\n", sum);
}

/* The x87 unit's transcendental functions, whose last bit differs between processors. */
static void functions(void) {
  long double sum = 0;
  for (int i = 1; i < 400000; i++) {
    long double x = i * 0.001L;
    sum += sinl(x) + logl(x) + expl(-x / 50) + atanl(x) + fmodl(x, 0.37L);
  }
  printf("%.6Lf\n", sum);
}

/* 64-bit multiplication and division: modular powers, and decimal digits. */
static void wide(void) {
  uint64_t sum = 0;
  for (int round = 0; round < 200000; round++) {
    uint64_t modulus = next() | 1, base = next() % modulus, power = 1;
    for (uint64_t exponent = next(); exponent; exponent >>= 1) {
      if (exponent & 1) power = (unsigned __int128)power * base % modulus;
      base = (unsigned __int128)base * base % modulus;
    }
    for (int64_t rest = power, radix = 7 + round % 9; rest; rest /= radix) sum += rest % radix;
  }
  printf("%lu\n", sum);
}

static void faults(void) {
  enum { BYTES = 32 << 20, PAGE = 4096 };
  uint64_t sum = 0;
  for (int round = 0; round < 20; round++) {
    volatile char *area = mmap(0, BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise((void *)area, BYTES, MADV_NOHUGEPAGE);
    for (int offset = 0; offset < BYTES; offset += PAGE) area[offset] = offset / PAGE + round;
    for (int offset = 0; offset < BYTES; offset += PAGE) sum += area[offset];
    munmap((void *)area, BYTES);
  }
  printf("%lu\n", sum);
}

static char buffer[1 << 16];

static struct sockaddr_in endpoint(const char *address) {
  return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(5001), .sin_addr.s_addr = inet_addr(address)};
}

/* Takes one connection, and answers its end with the number of bytes that came. */
static void receive(const char *address) {
  struct sockaddr_in own = endpoint(address);
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (struct sockaddr *)&own, sizeof own) || listen(listener, 1)) exit(1);
  int peer = accept(listener, 0, 0);
  long total = 0;
  for (long count; (count = read(peer, buffer, sizeof buffer)) > 0;) total += count;
  dprintf(peer, "%ld\n", total);
}

static void transmit(const char *address, long bytes) {
  struct sockaddr_in other = endpoint(address);
  int peer = socket(AF_INET, SOCK_STREAM, 0);
  if (connect(peer, (struct sockaddr *)&other, sizeof other)) exit(1);
  for (long count; bytes > 0; bytes -= count)
    if ((count = write(peer, buffer, bytes < (long)sizeof buffer ? bytes : (long)sizeof buffer)) < 0) exit(1);
  shutdown(peer, SHUT_WR);
  if (read(peer, buffer, sizeof buffer - 1) > 0) fputs(buffer, stdout);
}

int main(int count, char **arguments) {
  const char *name = count > 1 ? arguments[1] : "";
  if (!strcmp(name, "scalar")) scalar();
  else if (!strcmp(name, "vector")) vector();
  else if (!strcmp(name, "extended")) extended();
  else if (!strcmp(name, "functions")) functions();
  else if (!strcmp(name, "wide")) wide();
  else if (!strcmp(name, "faults")) faults();
  else if (!strcmp(name, "receive") && count == 3) receive(arguments[2]);
  else if (!strcmp(name, "transmit") && count == 4) transmit(arguments[2], atol(arguments[3]));
  else return 2;
}
