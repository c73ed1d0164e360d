#include "fs/daemon/change.h"

#include "fs/tree/mirror.h"

static struct inode *subject_of(const struct change *change)
{
    return change->parent ? change->parent : change->inode;
}

int change_open(struct change *change)
{
    return change->inode->blob ? 0 : mirror_open(change->inode, &change->opened);
}

static bool check(struct change *change)
{
    change->result = change->kind->check ? change->kind->check(change) : 0;
    if (change->inode)
        change->inode->users++;
    return change->result == 0;
}

static void mirror(struct work *work)
{
    struct change *change = container_of(work, struct change, work);

    change->result = change->kind->mirror(change);
}

/* The model's time runs from the request's arrival, beside the store's. */
static void conclude(struct change *change)
{
    filesystem_of(change->req)->received_ns = change->received_ns;
    if (change->inode && change->opened)
        change->inode->blob = change->opened;
    if (change->result < 0)
        fuse_reply_err(change->req, -change->result);
    else
        change->kind->apply(change);
    if (change->inode)
        inode_release(change->inode);
}

static void start_next(struct volume *volume);

static void drop_first(struct volume *volume)
{
    struct change *change = list_pop(&volume->changes, struct change, link);

    conclude(change);
    free((char *)change->text);
    free((char *)change->new_text);
    free(change);
}

static void mirrored(struct work *work)
{
    struct volume *volume = subject_of(container_of(work, struct change, work))->volume;

    drop_first(volume);
    start_next(volume);
}

static void start_next(struct volume *volume)
{
    for (; !list_is_empty(&volume->changes); drop_first(volume)) {
        struct change *change = list_first(&volume->changes, struct change, link);

        if (check(change)) {
            change->work = (struct work){ mirror, mirrored, .role = change->role };
            workers_submit(volume->store->workers, &change->work);
            return;
        }
    }
}

void change_submit(const struct change *given)
{
    struct change change = *given;
    struct volume *volume = subject_of(given)->volume;

    change.received_ns = filesystem_of(change.req)->received_ns;
    if (!is_mirrored(subject_of(given)) ||
        (change.kind->is_quick && (change.inode->blob || list_is_empty(&volume->changes)))) {
        if (check(&change))
            mirror(&change.work);
        conclude(&change);
        return;
    }

    struct change *kept = xcalloc(1, sizeof(*kept));

    *kept = change;
    kept->text = change.text ? xstrdup(change.text) : NULL;
    kept->new_text = change.new_text ? xstrdup(change.new_text) : NULL;
    list_append(&volume->changes, &kept->link);
    if (volume->changes.next == &kept->link)
        start_next(volume);
}
