"""The faults to plant. Each replaces one piece of text, which must occur once in its file."""

from typing import NamedTuple


class Fault(NamedTuple):
    file: str  # under csrc/
    right: str
    wrong: str
    harmless: str = ""  # the proof, for one that can change no output


FAULTS = [
    Fault("kernels/band.c", "(uint32_t)count - 1));", "(uint32_t)count));"),
    Fault("kernels/band.c", "sum + count / 2,", "sum,", "the spread is corrected exactly for any whole mean"),
    Fault("kernels/band.c", ">= threshold ? x[i] : 0", "> threshold ? x[i] : 0"),
    Fault("kernels/band.c", ">= threshold ? 0 : x[i]", "> threshold ? 0 : x[i]"),
    Fault("kernels/band.c", "x[i] -= clamp32(x[i], -threshold,", "x[i] -= clamp32(x[i], 1 - threshold,"),
    Fault("kernels/biquad.c", "((1 << 28) - carried)", "(1 << 28) + 0 * carried"),
    Fault("kernels/biquad.c", "#define RINGING_FLOOR 4", "#define RINGING_FLOOR 0"),
    Fault("kernels/biquad.c", "++*saturations;", "(void)saturations;"),
    Fault("kernels/block.c", "(int32_t)(2 * i + 1)", "(int32_t)(2 * i)"),
    Fault("kernels/block.c", "out[i] = saturate16(shift_down(x[i], bits),", "out[i] = saturate16(x[i] >> bits,"),
    Fault("kernels/block.c", "saturate16(whole[i] - rounded, &limited)", "(int16_t)(whole[i] - rounded)"),
    Fault("kernels/dwt.c", "k & 1 ? -low[length - 1 - k] :", "k & 1 ? 1 - low[length - 1 - k] :"),
    Fault(
        "kernels/dwt.c",
        "m.to > n / 2;",
        "false;",
        "no caller asks for a span that passes the end of a band but not its start",
    ),
    Fault("kernels/fft.c", "x[1] = even - odd;", "x[1] = odd - even;"),
    Fault("kernels/fft.c", "#define PEAK_BITS 20", "#define PEAK_BITS 19"),
    Fault("kernels/fft.c", "(from == 0 ? square_wide(spectrum[0]) : 0) +", ""),
    Fault("kernels/fft.c", "spectrum[1] = mul_q18(spectrum[1], gain_q18);", ""),
    Fault("kernels/fir.c", "fir->until_output = until;", ""),
    Fault("kernels/fir.c", "prototype->reach + late -", "prototype->reach -"),
    Fault("kernels/intmath.c", "a + (divisor >> 1), divisor", "a, divisor"),
    Fault("kernels/intmath.c", "if (whole > 17)", "if (whole > 12)"),
    Fault("kernels/intmath.c", "(12 << 14) - 1", "(8 << 14) - 1"),
    Fault("kernels/lms.c", "*w = clamp32(*w, -WEIGHT_LIMIT, WEIGHT_LIMIT);", ""),
    Fault("kernels/lms.c", "energy -= (uint32_t)(x[0] * x[0]);", "energy -= (uint32_t)(x[1] * x[1]);"),
    Fault("kernels/packets.c", "own = below >= own ? below : own;", ""),
    Fault("kernels/packets.c", "p->split[number] &= p->split[number / 2];", ""),
    Fault("kernels/svm.c", "int64_t sum_q32 = 1 << 15;", "int64_t sum_q32 = 0;"),
    Fault("pipelines/pcg_denoise.c", "max32(band - 1, 0)", "max32(band - 2, 0)"),
    Fault("pipelines/pcg_denoise.c", "PAPER_VALUE(800)", "PAPER_VALUE(810)"),
    Fault("pipelines/heart_lung.c", "int band = 2;", "int band = 3;"),
    Fault("pipelines/heart_lung.c", "PAPER_VALUE(8)", "PAPER_VALUE(9)"),
    Fault(
        "pipelines/heart_lung.c",
        "if (!traced(&context->trace, change >= settled || -change >= settled))",
        "if (change < settled && -change < settled)",
    ),
    Fault("pipelines/crackles.c", "(marks[i] + marks[n + i])", "(marks[i])"),
    Fault("pipelines/crackle_list.c", "FINE_BELOW_US = 7500", "FINE_BELOW_US = 7000"),
    Fault("pipelines/crackle_list.c", "SMALLEST_PEAK = 4", "SMALLEST_PEAK = 5"),
    Fault("pipelines/crackle_list.c", "middle + (uint32_t)onset", "middle + (uint32_t)onset + 1"),
    Fault("pipelines/lung_denoise.c", "return s->power_q16 + (1 << 16);", "return s->power_q16 + (1 << 20);"),
    Fault("pipelines/beat_canceller.c", "i <= c->rule.half_width", "i < c->rule.half_width"),
    Fault("pipelines/beat_canceller.c", "traced(trace, bottom);", "traced(trace, bottom + 600);"),
    Fault("pipelines/mask_network.c", "if (!silent) {", "if (!silent || true) {"),
    Fault("pipelines/mask_network.c", "#define FAST_SHIFT 3", "#define FAST_SHIFT 4"),
    Fault("pipelines/spectra.c", "174763", "174700"),
    Fault("pipelines/spectra.c", "? -size_q14 : size_q14", "? size_q14 : size_q14"),
    Fault("pipelines/noise_detect.c", "context->position - NOISE_FRAME,", "context->position - NOISE_FRAME + 1,"),
    Fault("pipelines/noise_imbalance.c", "clear_bytes(s, sizeof *s);", ""),
    Fault("pipelines/noise_texture.c", "SLOWEST_BEAT = 60", "SLOWEST_BEAT = 50"),
    Fault("pipelines/listener.c", "FILLING = 3,", "FILLING = 2,"),
    Fault("kernels/dilated.c", "k < shape->leading ?", "k <= shape->leading ?"),
    Fault("kernels/dilated.c", "if (sum > MOST_ROW_SUM)", "if (sum > 2 * MOST_ROW_SUM)"),
    Fault("pipelines/runner.c", "return s->method->delay;", "return s->method->delay + 1;"),
    Fault("pipelines/runner.c", "clear_bytes(outputs[k] + done, run * sizeof(int16_t));", "outputs[k][done] = 1;"),
    Fault(
        "link/capture.c",
        "clamp32(sample, INT16_MIN, INT16_MAX)",
        "sample",
    ),
    Fault("link/capture.c", "#define DC_SHIFT 9 ", "#define DC_SHIFT 10 "),
    Fault("link/capture.c", "c->dc_q6 = shift_up(x[0], 6);", ""),
    Fault("link/capture.c", "LOG2_PER_DB_Q16 10885", "LOG2_PER_DB_Q16 10923"),
    Fault(
        "link/capture.c", "first + run == ring_words ? 0 : first + run", "first + run == ring_words ? 1 : first + run"
    ),
    Fault("link/monitor.c", "clamp32(x[i], INT16_MIN, INT16_MAX)", "x[i]"),
    Fault("link/monitor.c", "x[i] = samples[done + i];", "x[i] = samples[done + i] & ~1;"),
]
