/* `digest PIPELINE METHOD FILE` prints CRC-32s of each output and of the findings, for a file of int16. */
#include <stdio.h>
#include <stdlib.h>

#include "kernels/crc.h"
#include "stethos.h"

enum { MOST = 1 << 18 };

static uint8_t memory[1 << 16];
static int16_t input[MOST], outputs[2][MOST];
static stethos_finding findings[MOST / 16];
static size_t found;

static void keep(void *user, const stethos_finding *finding) {
    (void)user;
    findings[found++] = *finding;
}

static void print_crc(const void *bytes, size_t size) {
    printf("%08lx ", (unsigned long)stethos_crc32(bytes, size));
}

int main(int count, char **arguments) {
    stethos_settings settings;
    FILE *file = count == 4 ? fopen(arguments[3], "rb") : NULL;
    int32_t method = file ? atoi(arguments[2]) : 0;
    if (!file || !stethos_preset(&settings, arguments[1], method ? "default" : "paper") ||
        !stethos_set(&settings, "method", method)) {
        return 2;
    }
    size_t length = fread(input, sizeof *input, MOST, file);
    stethos *s = stethos_init(memory, sizeof memory, &settings);
    int16_t *const both[] = {outputs[0], outputs[1]};
    stethos_on_finding(s, keep, NULL);
    stethos_push(s, input, length, both);
    for (size_t k = 0; k < stethos_outputs(s); k++) {
        print_crc(outputs[k], length * sizeof *input);
    }
    print_crc(findings, found * sizeof *findings);
    return 0;
}
