#define _GNU_SOURCE
#include "system.h"

#if __STDC_HOSTED__
#include <sys/syscall.h>
#include <unistd.h>

enum { OPEN_AT = SYS_openat, READ = SYS_read, WRITE = SYS_write, POLL = SYS_ppoll, CLOCK = SYS_clock_gettime };
#define call(number, a, b, c) syscall(number, a, b, c, 0L, 0L)
#else
enum { CLOCK = 403, POLL = 414 }; /* the forms with 64-bit times, on every 32-bit processor */
#if defined(__arm__)
enum { OPEN_AT = 322, READ = 3, WRITE = 4, EXIT = 1 };
__asm__(".thumb_func\n.global _start\n_start: mov r0, sp\n bl begin\n"
        ".thumb_func\ncall: push {r4, r7, lr}\n mov r7, r0\n mov r0, r1\n mov r1, r2\n mov r2, r3\n"
        "mov r3, #0\n mov r4, r3\n svc 0\n pop {r4, r7, pc}");
#elif defined(__riscv)
enum { OPEN_AT = 56, READ = 63, WRITE = 64, EXIT = 93 };
__asm__(".global _start\n_start: mv a0, sp\n call begin\n"
        "call: mv a7, a0\n mv a0, a1\n mv a1, a2\n mv a2, a3\n li a3, 0\n li a4, 0\n ecall\n ret");
#elif defined(__XTENSA__)
enum { OPEN_AT = 288, READ = 12, WRITE = 13, EXIT = 118 };
__asm__(".align 4\n.global _start\n_start: mov a2, a1\n call0 begin\n"
        ".align 4\ncall: mov a6, a3\n mov a3, a4\n mov a4, a5\n movi a5, 0\n movi a8, 0\n syscall\n ret");

/* This compiler's libgcc leaves these to the ESP8266's ROM. */
uint64_t __muldi3(uint64_t a, uint64_t b) {
    uint32_t a0 = a & 0xffff, a1 = (uint32_t)a >> 16, b0 = b & 0xffff, b1 = (uint32_t)b >> 16;
    uint32_t high = a1 * b1 + (uint32_t)a * (uint32_t)(b >> 32) + (uint32_t)(a >> 32) * (uint32_t)b;
    return ((uint64_t)high << 32) + (((uint64_t)(a0 * b1) + a1 * b0) << 16) + a0 * b0;
}

uint64_t __udivdi3(uint64_t a, uint64_t b) {
    uint64_t rest = 0;
    for (int i = 0; i < 64; i++) {
        rest = rest << 1 | a >> 63;
        a = a << 1 | (rest >= b);
        rest -= a & 1 ? b : 0;
    }
    return a;
}

uint64_t __umoddi3(uint64_t a, uint64_t b) {
    return a - __udivdi3(a, b) * b;
}

uint32_t __udivsi3(uint32_t a, uint32_t b) {
    return (uint32_t)__udivdi3(a, b);
}

uint64_t __umulsidi3(uint32_t a, uint32_t b) {
    return __muldi3(a, b);
}
#endif
long call(long number, long a, long b, long c);

void begin(long *stack) {
    call(EXIT, main((int)stack[0], (char **)(stack + 1)), 0, 0);
}

/* A compiler may call these even in freestanding code. */
void *memset(void *to, int value, size_t count) {
    for (size_t i = 0; i < count; i++) {
        ((volatile char *)to)[i] = (char)value;
    }
    return to;
}

void *memcpy(void *to, const void *from, size_t count) {
    for (size_t i = 0; i < count; i++) {
        ((volatile char *)to)[i] = ((const char *)from)[i];
    }
    return to;
}
#endif

long system_open(const char *path) {
    return call(OPEN_AT, -100L, (long)path, 0L);
}

long system_read(long file, void *bytes, size_t most) {
    return call(READ, file, (long)bytes, (long)most);
}

long system_write(const void *bytes, size_t count) {
    return call(WRITE, 1L, (long)bytes, (long)count);
}

bool system_input_within(long microseconds) {
    int32_t input[2] = {0, 1}; /* file 0, for reading */
    int64_t limit[2] = {0, 1000 * microseconds};
    return call(POLL, (long)input, 1L, (long)limit) > 0;
}

uint64_t system_microseconds(void) {
    int64_t now[2];
    call(CLOCK, 1L, (long)now, 0L);
    return (uint64_t)now[0] * 1000000u + (uint32_t)now[1] / 1000u;
}
