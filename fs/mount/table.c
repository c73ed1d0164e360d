#include "fs/mount/table.h"

#include <mntent.h>
#include <stdio.h>

static bool is_on_folder(const struct mntent *entry, const char *folder)
{
    return same_text(entry->mnt_dir, folder);
}

static bool is_of_device(const struct mntent *entry, const char *device)
{
    const char *rest = entry->mnt_fsname + strlen(device);

    return starts_with(entry->mnt_fsname, device) && (!*rest || *rest == 'p');
}

/* The folder of the last mount that matches, and whether that is diskbed's. */
static char *find_last(bool (*matches)(const struct mntent *entry, const char *wanted),
                       const char *wanted, bool *is_diskbed)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    char *folder = NULL;

    *is_diskbed = false;
    for (const struct mntent *entry; table && (entry = getmntent(table));) {
        if (matches(entry, wanted)) {
            free(folder);
            folder = xstrdup(entry->mnt_dir);
            *is_diskbed = same_text(entry->mnt_type, "fuse.diskbed");
        }
    }
    if (table)
        endmntent(table);
    return folder;
}

bool is_diskbed_mount(const char *folder)
{
    bool is_diskbed;

    free(find_last(is_on_folder, folder, &is_diskbed));
    return is_diskbed;
}

char *mount_point_of(const char *device)
{
    bool is_diskbed;

    return find_last(is_of_device, device, &is_diskbed);
}
