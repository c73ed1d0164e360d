/* A net of QPME's, PCOS's database, or a predictor's model, stored or made from a table. */
#include <math.h>

#include "models/pcos/database.h"
#include "models/predictor.h"
#include "models/qpn/qpme.h"
#include "tests/fuzz/fuzz.h"

static void ask(const struct model *model, unsigned method)
{
    static const struct demand demands[] = {
        { "a", .clients = 2, .size_bytes = 4096, .read_share = 1, .random_share = 1 },
        { "b", .clients = 1, .size_bytes = 65536, .read_share = 0.5, .span_bytes = GiB },
    };
    struct question question = { demands, ARRAY_SIZE(demands), method, SOLVER_EXACT };
    struct forecast forecasts[ARRAY_SIZE(demands)];
    struct error error = { 0 };

    if (!accepted(model_predict(model, &question, forecasts, NULL, &error), &error))
        return;
    for (size_t i = 0; i < ARRAY_SIZE(forecasts); i++)
        require(forecasts[i].iops >= 0 && forecasts[i].latency_ms >= 0 &&
                    isfinite(forecasts[i].iops + forecasts[i].latency_ms),
                "a forecast of %g IOPS at %g ms", forecasts[i].iops, forecasts[i].latency_ms);
}

static bool read_net(void)
{
    struct net net = { 0 };
    struct error error = { 0 };
    bool done = accepted(qpme_read(&net, INPUT, &error), &error);

    net_destroy(&net);
    return done;
}

static bool read_database(void)
{
    struct priority_database database = { 0 };
    struct error error = { 0 };
    bool done = accepted(database_load(&database, INPUT, &error), &error);

    for (size_t i = 0; done && i < database.count; i++) {
        struct situation unknown = database.entries[i].situation;

        unknown.running[unknown.priority]++;
        require(!isinf(database_bytes_per_s(&database, &unknown)), "a bandwidth is infinite");
    }
    if (done)
        require_printable(database_json(&database));
    database_destroy(&database);
    return done;
}

/* Frees the model. */
static bool ask_by_each_method(struct model *model, const struct error *error)
{
    if (!accepted(model, error))
        return false;
    for (unsigned method = 0; model->predictor->methods[method]; method++)
        ask(model, method);
    model_free(model);
    return true;
}

/* One predictor for each table, since calibration is slow. */
static bool calibrate(const struct measurements *table)
{
    size_t count = 1;

    while (predictors[count])
        count++;

    const struct predictor *predictor = predictors[table->count % count];
    struct error error = { 0 };
    AUTO_JSON json_t *document = predictor_calibrate(predictor, table, &error);

    if (accepted(document, &error))
        require(ask_by_each_method(model_from(document, &error), &error),
                "a new model is refused: %s", error.message);
    return true;
}

bool fuzz_model(void)
{
    if (is_qpme_file(INPUT))
        return read_net();

    struct measurements table = { 0 };
    struct error error = { 0 };
    bool taken = measurements_read(&table, INPUT, &error)
                     ? calibrate(&table)
                     : ask_by_each_method(model_load(INPUT, &error), &error);

    measurements_destroy(&table);
    return read_database() || taken;
}
