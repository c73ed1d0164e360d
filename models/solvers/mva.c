/* The textbook recursion finds the chance that a station is empty as one less the other chances,
 * which cancels to nonsense once the station is busy. Reiser (1981) gets it instead from the
 * throughput of the network without the station. So the stations are taken in one at a time, and
 * those before stand as one flow-equivalent server.
 */
#include "models/solvers/mva.h"

static double rate_of(const struct mva_station *station, unsigned present)
{
    return (station->speeds ? station->speeds[present - 1] : present) / station->demand;
}

/* throughputs[n] is that of the stations so far under n clients, and becomes that with this one. */
static void take_in(const struct mva_station *station, double *throughputs, unsigned clients)
{
    AUTO_FREE long double *chances = xcalloc(clients + 1, sizeof(*chances)); /* of j being here */
    AUTO_FREE double *rest_times = xcalloc(clients + 1, sizeof(*rest_times));
    AUTO_FREE double *own_times = xcalloc(clients + 1, sizeof(*own_times));

    chances[0] = 1;
    for (unsigned n = 1; n <= clients; n++) {
        long double cycle = 0;

        rest_times[n] = 1 / throughputs[n];
        own_times[n] = 1 / rate_of(station, n);
        /* By the arrival theorem, a client finds the network as it is with one client fewer. */
        for (unsigned j = 0; j < n; j++)
            cycle += chances[j] * ((j + 1) * own_times[j + 1] + (n - j) * rest_times[n - j]);
        throughputs[n] = (double)(n / cycle);
        for (unsigned j = n; j > 0; j--)
            chances[j] = chances[j - 1] * throughputs[n] * own_times[j];
        chances[0] *= throughputs[n] * rest_times[n];
    }
}

double mva_throughput(const struct mva_station *stations, size_t count, unsigned clients)
{
    AUTO_FREE double *throughputs = xcalloc(clients + 1, sizeof(*throughputs));

    for (unsigned n = 1; n <= clients; n++)
        throughputs[n] = rate_of(&stations[0], n);
    for (size_t i = 1; i < count; i++)
        take_in(&stations[i], throughputs, clients);
    return throughputs[clients];
}
