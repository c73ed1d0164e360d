#include "models/limits.h"

/* Gives each VM that exceeds its limit that rate instead. False if none does. */
static bool apply_limits(struct demand *paced, size_t count, const double *limits_iops,
                         const struct forecast *forecasts)
{
    bool any = false;

    for (size_t i = 0; i < count; i++) {
        if (limits_iops[i] > 0 && forecasts[i].iops > limits_iops[i] &&
            paced[i].rate != limits_iops[i]) {
            paced[i].rate = limits_iops[i];
            any = true;
        }
    }
    return any;
}

/* Limiting one VM may take another to its own limit, so this repeats until none is added. False if
 * the model takes no rates. */
static bool find_limited_rates(const struct model *model, const struct question *question,
                               struct demand *paced, const double *limits_iops,
                               struct forecast *forecasts)
{
    struct error refusal;
    bool answered = model_predict(model, question, forecasts, NULL, &refusal);

    while (answered && apply_limits(paced, question->count, limits_iops, forecasts))
        answered = model_predict(model, question, forecasts, NULL, &refusal);
    return answered;
}

/* All clients that do not think are at the device or wait for their turn, so Little's law gives the
 * latency. Reads and writes wait alike. */
static bool hold_to_limit(const struct demand *demand, double limit_iops, struct forecast *forecast,
                          struct error *error)
{
    if (limit_iops == 0 || forecast->iops < 0.999 * limit_iops ||
        (demand->rate > 0 && demand->rate <= limit_iops))
        return true;
    if (demand->clients == 0)
        return bad_input(error,
                         "%s: its limit lets %g of %g requests a second through, so latency grows "
                         "without end; lower the rate, or limit it with clients",
                         demand->vm, limit_iops, demand->rate);

    double wait_ms =
        MAX(1000 * demand->clients / limit_iops - demand->think_ms - forecast->latency_ms, 0);

    forecast->iops = limit_iops;
    forecast->latency_ms += wait_ms;
    forecast->read_latency_ms += forecast->read_latency_ms > 0 ? wait_ms : 0;
    forecast->write_latency_ms += forecast->write_latency_ms > 0 ? wait_ms : 0;
    forecast->interval_ms = 0;
    return true;
}

bool model_predict_limited(const struct model *model, const struct question *question,
                           const double *limits_iops, struct forecast *forecasts, json_t *notes,
                           struct error *error)
{
    AUTO_FREE struct demand *paced = xcalloc(question->count, sizeof(*paced));
    struct question asked = *question;
    bool has_limits = false;

    for (size_t i = 0; i < question->count; i++) {
        paced[i] = question->demands[i];
        has_limits |= limits_iops[i] > 0;
    }
    asked.demands = paced;

    bool is_paced = !has_limits || find_limited_rates(model, &asked, paced, limits_iops, forecasts);

    if (!model_predict(model, is_paced ? &asked : question, forecasts, notes, error))
        return false;
    if (!is_paced && question->count > 1 && notes)
        result_warn(notes,
                    "this method takes no rates, so the VMs beside one at its limit are "
                    "predicted as if it had none; ask a queueing model by its default method");
    for (size_t i = 0; i < question->count; i++) {
        if (!hold_to_limit(&question->demands[i], limits_iops[i], &forecasts[i], error))
            return false;
    }
    return true;
}
