/* The `network` method of noise-detect: one hidden layer over a frame's texture. */
#include "kernels/layer.h"
#include "legacy/texture.h"
#include "legacy/networks.h"
#include "pipelines/noise_frame.h"

typedef struct {
    stethos_texture texture;
    int32_t step;
} network_state;

static void network_init(void *state, const int32_t *p) {
    (void)p;
    stethos_texture_init(&((network_state *)state)->texture);
}

/* In: a whole frame's band logs. Out: the classifier's score, in Q16. */
static int32_t network_score(const stethos_texture *texture, const stethos_noise_network *model) {
    int32_t x[TEXTURE_FEATURES], hidden[NOISE_HIDDEN], score_q20;
    stethos_texture_finish(texture, x);
    for (size_t i = 0; i < TEXTURE_FEATURES; i++) {
        x[i] -= shift_up(model->centre_q6[i], ACTIVATION_BITS - WEIGHT_BITS);
    }
    layer_sums(model->hidden, model->hidden_bias, x, TEXTURE_FEATURES, hidden, NOISE_HIDDEN);
    layer_rectify(hidden, NOISE_HIDDEN);
    layer_sums(model->score, model->score_bias, hidden, NOISE_HIDDEN, &score_q20, 1);
    return shift_down(score_q20, 4);
}

static void network_process(void *state, stethos_context *context) {
    network_state *s = state;
    stethos_texture_add(&s->texture, context->window, s->step++);
    if (s->step == NOISE_FRAME / TEXTURE_HOP) {
        stethos_judge_frame(context, network_score(&s->texture, context->model));
        s->step = 0;
    }
}

const stethos_method stethos_noise_detect_legacy = {
    .window = TEXTURE_WINDOW,
    .hop = TEXTURE_HOP,
    .delay = 0,
    .state_size = sizeof(network_state),
    .init = network_init,
    .process = network_process,
    .model = &stethos_noise_detect_network,
};
