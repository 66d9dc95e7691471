/* The life of a stream: its memory, its segments and its microphone. */
#include "kernels/fixed.h"
#include "link/frame.h"
#include "link/state.h"
#include "models/layouts.h"
#include "pipelines/method.h"

size_t stethos_link_size(void) {
    return sizeof(stethos_link);
}

stethos_link *stethos_link_init(void *memory, uint8_t *frame) {
    stethos_link *link = memory;
    clear_bytes(link, sizeof *link);
    link->frame = frame;
    return link;
}

static const stethos_model none = {NULL, 0, 0, 0, NULL};

static const stethos_model *model_of(const stethos_link *link) {
    const stethos_model *model = link->prepared ? stethos_method_of(&link->settings)->model : NULL;
    return model ? model : &none;
}

static const stethos_model *monitor_model(const stethos_link *link) {
    return link->prepared && link->flags & START_MONITOR ? stethos_method_of(&link->monitor_settings)->model : &none;
}

static size_t padded(size_t size) {
    return (size + 7) & ~(size_t)7;
}

static size_t models_size(const stethos_link *link) {
    return padded(model_of(link)->size) + padded(monitor_model(link)->size);
}

static size_t monitor_size(const stethos_link *link) {
    return link->flags & START_MONITOR ? padded(stethos_monitor_size(&link->monitor_settings)) : 0;
}

/* In this order: the pipeline's model, the monitor's model, the monitor, the pipeline. */
size_t stethos_link_memory(const stethos_link *link) {
    return models_size(link) + monitor_size(link) + stethos_size(&link->settings);
}

int32_t stethos_link_get(const stethos_link *link, int32_t what) {
    if (what >= STETHOS_LINK_MODEL_AT && what <= STETHOS_LINK_MONITOR_BYTES) {
        const stethos_model *model = what < STETHOS_LINK_MONITOR_AT ? model_of(link) : monitor_model(link);
        return (int32_t)(what == STETHOS_LINK_MODEL_AT || what == STETHOS_LINK_MONITOR_AT ? model->at
                                                                                          : padded(model->size));
    }
    if (what == STETHOS_LINK_WANTED) {
        return (int32_t)stethos_parser_wanted(&link->parser);
    }
    switch (link->pipeline ? what : REFUSED) {
    case STETHOS_LINK_RATE:
        return (int32_t)stethos_rate(link->pipeline);
    case STETHOS_LINK_UPLOADING:
        return link->flags & START_UPLOAD;
    case STETHOS_LINK_ROOM:
        return link_room(link);
    case STETHOS_LINK_AHEAD:
        return (link->index - link->acknowledged) & 0x3fffffff;
    case STETHOS_LINK_STATUS_DUE:
        return link->index - link->status_index >= stethos_rate(link->pipeline);
    case STETHOS_LINK_POSITION:
        return link->index & 0x3fffffff;
    case STETHOS_LINK_MODEL_MISSING:
        return link->model_missing;
    default:
        return REFUSED;
    }
}

static void begin_segment(stethos_link *link) {
    uint8_t *memory = link->memory + models_size(link);
    link->pipeline = stethos_init(memory + monitor_size(link), stethos_size(&link->settings), &link->settings);
    stethos_use_model(link->pipeline, link->memory);
    stethos_on_finding(link->pipeline, stethos_link_pipeline_found, link);
    link->monitor = NULL;
    if (link->flags & START_MONITOR) {
        link->monitor_settings.model = link->memory + padded(model_of(link)->size);
        link->monitor = stethos_monitor_init(memory, &link->monitor_settings, stethos_rate(link->pipeline),
                                             stethos_link_monitor_found, link);
    }
    link->segment = link->index;
    link->tail_sent = 0;
}

static bool is_whole(const stethos_model *model, const uint8_t *bytes) {
    return stethos_crc32(bytes, model->size) == model->crc;
}

int32_t stethos_link_start(stethos_link *link, void *memory, size_t size) {
    int32_t needed = stethos_link_prepare(link);
    if (needed < 0 || size < (size_t)needed || !is_whole(model_of(link), memory) ||
        !is_whole(monitor_model(link), (uint8_t *)memory + padded(model_of(link)->size))) {
        return REFUSED;
    }
    link->memory = memory;
    link->model_missing = link->flags & START_MODEL ? (int32_t)model_of(link)->size : 0;
    link->stream = link->command.stream;
    link->index = link->acknowledged = link->command.index;
    link->lost = link->clipped = link->saturations_before = 0;
    link->known = true;
    link->listening = false;
    begin_segment(link);
    stethos_link_reset_range(link);
    return 0;
}

void stethos_link_take_model(stethos_link *link) {
    const stethos_command *c = &link->command;
    uint32_t size = model_of(link)->size;
    if (link->model_missing < (int32_t)c->length || !c->length || c->index != size - (uint32_t)link->model_missing) {
        return;
    }
    for (size_t i = 0; i < c->length; i++) {
        link->memory[c->index + i] = c->body[i];
    }
    link->model_missing -= (int32_t)c->length;
    if (!link->model_missing && !stethos_load_model(&link->settings, link->memory, size)) {
        link->model_missing = REFUSED;
    }
}

int32_t stethos_link_listen(stethos_link *link, int32_t format, int32_t factor, int32_t gain_db) {
    gain_db = link->gain_db == GAIN_UNSET ? gain_db : (int32_t)link->gain_db;
    link->listening = link->pipeline && (format == CAPTURE_ADC12 || format == CAPTURE_I2S32) &&
                      stethos_capture_init(&link->capture, (stethos_word_format)format, factor, gain_db);
    return link->listening ? 0 : REFUSED;
}

int32_t stethos_link_capture(stethos_link *link, const void *ring, size_t ring_bytes, int32_t first, int32_t count,
                             int16_t *samples) {
    const stethos_fir *fir = &link->capture.fir;
    size_t words = link->capture.format == CAPTURE_ADC12 ? ring_bytes / 2 : ring_bytes / 4;
    if (!link->listening || first < 0 || (size_t)first >= words || count < 0 || (size_t)count > words ||
        mul_wide(count, fir->in_step) > STETHOS_LINK_BLOCK * fir->out_step) {
        return REFUSED;
    }
    return (int32_t)stethos_capture_run(&link->capture, ring, words, (size_t)first, (size_t)count, samples);
}

int32_t stethos_link_restart(stethos_link *link, int32_t lost) {
    if (!link->pipeline || lost < 0) {
        return REFUSED;
    }
    uint32_t skipped = link->limited && (uint32_t)lost > link->remaining ? link->remaining : (uint32_t)lost;
    link_advance(link, skipped);
    link->lost += skipped;
    link->capture.primed = link->capture.primed && !lost;
    link->saturations_before += stethos_saturations(link->pipeline);
    begin_segment(link);
    return 0;
}
