/* Follows the paths of `beats` for as long as it takes their summed costs to pass 32 bits. Sound would take a week
 * or more to do that, so this calls the search itself. A cost that every state shares must change no path. */
#include "pipelines/beats.c"

static uint32_t seed = 1;

static int32_t any_cost(void) {
    seed = seed * 1664525u + 1013904223u;
    return (int32_t)((seed >> 8) % (MOST_COST + 1));
}

int main(void) {
    static beats_state plain, burdened;
    for (int32_t frame = 0; frame < INT32_MAX / BARRED + LAG; frame++) {
        int32_t costs[STATES], raised[STATES];
        for (size_t i = 0; i < STATES; i++) {
            costs[i] = any_cost();
            raised[i] = costs[i] + BARRED;
        }
        if (extend_paths(&plain, costs) != extend_paths(&burdened, raised)) {
            return 1;
        }
        for (size_t i = 0; i < STATES; i++) {
            if (burdened.totals[i] < 0 || burdened.totals[i] > COME_OR_GO + MOST_COST) {
                return 2; /* every state is one step from the cheapest, whose total is 0 */
            }
        }
    }
    return 0;
}
