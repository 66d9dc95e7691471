/* What process.c needs of Linux. system.c has it for each processor, with no C library on the small ones. */
#ifndef SYSTEM_H
#define SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

long system_open(const char *path);
long system_read(long file, void *bytes, size_t most);
long system_write(const void *bytes, size_t count);
bool system_input_within(long microseconds);
uint64_t system_microseconds(void);

int main(int count, char **arguments);

#endif
