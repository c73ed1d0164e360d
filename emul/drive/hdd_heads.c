/* A hard disk's heads: which access is next, how long it takes, and what they read in between. */
#include "emul/drive/hdd_state.h"

static struct disk_position end_of_sector(const struct hdd *hdd, uint64_t sector)
{
    struct disk_position position = platters_locate(&hdd->platters, sector);

    position.stream_ns += position.sector_ns;
    return position;
}

static void catch_up_read_ahead(struct hdd *hdd)
{
    struct read_ahead *ahead = &hdd->ahead;

    if (length_of(ahead->track) > 0 && hdd_now_ns(hdd) >= ahead->track_read_ns) {
        hdd_buffer_store(&hdd->buffer, ahead->track);
        ahead->track = (struct sectors){ 0 };
    }
    if (length_of(ahead->sectors) == 0)
        return;

    uint64_t reached =
        platters_sector_at(&hdd->platters, (double)hdd_now_ns(hdd) + ahead->offset_ns);

    reached = MIN(reached, ahead->sectors.end);
    if (reached > ahead->sectors.first) {
        hdd_buffer_store(&hdd->buffer, (struct sectors){ ahead->sectors.first, reached });
        hdd->heads = end_of_sector(hdd, reached - 1);
        ahead->sectors.first = reached;
    }
}

/* Where read-ahead stops: a segment's worth ahead of the reader. */
static uint64_t read_ahead_goal(const struct hdd *hdd, uint64_t reader_sector)
{
    return MIN(reader_sector + hdd->buffer.segment_sectors,
               hdd->drive.stage.geometry.capacity_bytes / SECTOR_BYTES);
}

void heads_start_read_ahead(struct hdd *hdd, struct sectors read)
{
    struct read_ahead *ahead = &hdd->ahead;

    *ahead = (struct read_ahead){ .sectors = { read.end, read_ahead_goal(hdd, read.end) },
                                  .offset_ns = hdd->heads.stream_ns - (double)hdd_now_ns(hdd) };
    if (hdd->settings->whole_track) {
        struct sectors track = platters_track_of(&hdd->platters, read.end - 1);

        /* A read that ends a track, or spans two, counts as sequential. */
        if (read.first < track.first || read.end == track.end)
            return;
        ahead->sectors.end = MIN(ahead->sectors.end, track.end);
        ahead->track = track;
        ahead->track_read_ns = hdd->on_track_ns + llround(hdd->platters.turn_ns);
    }
}

bool heads_have_read(struct hdd *hdd, struct sectors wanted)
{
    struct read_ahead *ahead = &hdd->ahead;
    uint64_t goal = read_ahead_goal(hdd, wanted.end);

    catch_up_read_ahead(hdd);
    if (!hdd_buffer_holds(&hdd->buffer, wanted))
        return false;

    bool is_stopped = length_of(ahead->sectors) == 0;

    if (wanted.end > ahead->sectors.first || goal <= ahead->sectors.end ||
        (is_stopped && hdd->settings->whole_track))
        return true;
    if (is_stopped) {
        struct disk_position position = platters_locate(&hdd->platters, ahead->sectors.first);
        double now = (double)hdd_now_ns(hdd);

        ahead->offset_ns =
            position.stream_ns - now - platters_rotation_ns(&hdd->platters, now, &position);
    }
    ahead->sectors.end = goal;
    ahead->track = (struct sectors){ 0 };
    return true;
}

/* Whether read-ahead under way is about to bring the rest of a read. */
static bool is_within_read_ahead(struct hdd *hdd, const struct hdd_access *access)
{
    struct sectors ahead = hdd->ahead.sectors;
    struct sectors wanted = access->sectors;

    if (access->is_write || length_of(ahead) == 0 || wanted.first >= ahead.end ||
        wanted.end <= ahead.first)
        return false;
    return wanted.first == ahead.first ||
           (wanted.first > ahead.first && access->position.cylinder == hdd->heads.cylinder &&
            access->position.head == hdd->heads.head) ||
           (wanted.first < ahead.first &&
            hdd_buffer_holds(&hdd->buffer, (struct sectors){ wanted.first, ahead.first }));
}

/* From now until the head is on the access's track, and until its first sector is under the head.
 * Within read-ahead the second may be negative. */
struct approach {
    double move_ns, total_ns;
    bool is_sequential;
};

static struct approach approach_to(struct hdd *hdd, const struct hdd_access *access)
{
    const struct hdd_settings *settings = hdd->settings;
    double now = (double)hdd_now_ns(hdd);

    if (is_within_read_ahead(hdd, access))
        return (struct approach){ 0, access->position.stream_ns - hdd->ahead.offset_ns - now,
                                  true };

    /* A sequential access pays no overhead or settling, for which the track skew leaves no time. */
    bool is_sequential = fabs(access->position.stream_ns - hdd->heads.stream_ns) <=
                         (double)settings->seek.track_ns + 1;
    double move_ns = platters_move_ns(&hdd->platters, &hdd->heads, &access->position,
                                      access->is_write && !is_sequential) +
                     (double)(is_sequential ? 0 : settings->access_overhead_ns);
    double ready_ns = MAX(move_ns, (double)access->ready_ns - now);

    return (struct approach){
        move_ns, ready_ns + platters_rotation_ns(&hdd->platters, now + ready_ns, &access->position),
        is_sequential
    };
}

/* The access with the lowest score is served first. */
static double score_of(struct hdd *hdd, const struct hdd_access *access)
{
    if (hdd->settings->order == ORDER_POSITIONING)
        return approach_to(hdd, access).total_ns -
               hdd->settings->ageing * (double)(hdd_now_ns(hdd) - access->queued_ns);

    double ahead_ns = access->position.stream_ns - hdd->heads.stream_ns;
    double sweep_ns = (double)hdd->platters.cylinders * hdd->platters.cylinder_ns;

    return ahead_ns > -1 || is_within_read_ahead(hdd, access) ? ahead_ns : ahead_ns + sweep_ns;
}

/* The order is fixed in advance, so the newest `plan_ahead` are left out. */
static struct hdd_access *pick_access(struct hdd *hdd)
{
    const struct hdd_settings *settings = hdd->settings;
    struct hdd_access *best = list_first(&hdd->waiting, struct hdd_access, link);
    unsigned known = hdd->waiting_count - MIN(settings->plan_ahead, hdd->waiting_count);
    double best_score = INFINITY;
    unsigned commands = 0;

    if (known <= 1)
        return best;
    for (struct list *link = hdd->waiting.next; known-- > 0; link = link->next) {
        struct hdd_access *access = container_of(link, struct hdd_access, link);

        if (access->io && ++commands > settings->queue_depth) {
            if (hdd->cached_writes == 0)
                break;
            continue;
        }

        double score = score_of(hdd, access);

        if (score < best_score) {
            best = access;
            best_score = score;
        }
    }
    return best;
}

void heads_start_next(struct hdd *hdd, event_fn *ended)
{
    if (hdd->active || hdd->waiting_count == 0)
        return;
    catch_up_read_ahead(hdd);

    struct hdd_access *access = hdd->active = pick_access(hdd);
    struct approach approach = approach_to(hdd, access);

    while (!approach.is_sequential && rng_chance(&hdd->rng, hdd->settings->retry_share))
        approach.total_ns += hdd->platters.turn_ns;
    list_remove(&access->link);
    hdd->waiting_count--;
    hdd->ahead = (struct read_ahead){ 0 };
    hdd->heads = end_of_sector(hdd, access->sectors.end - 1);
    hdd->on_track_ns = hdd_now_ns(hdd) + llround(approach.move_ns);
    hdd->transfer_from_ns = hdd_now_ns(hdd) + llround(fmax(0, approach.total_ns));
    gauge_set(&hdd->drive.busy, hdd_now_ns(hdd), 1);
    events_after(
        hdd->drive.stage.events, &hdd->access_done,
        llround(fmax(0, approach.total_ns + hdd->heads.stream_ns - access->position.stream_ns)),
        ended);
}
