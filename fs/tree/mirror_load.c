/* Reads a stored tree when the mount starts. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "emul/core/vector.h"
#include "fs/tree/mirror.h"

struct loader {
    struct inodes *inodes;
    struct volume *volume;
    struct map linked; /* from the host's inode number, for files with several names */
    struct error *error;
};

static void copy_status(struct inode *inode, const struct stat *found)
{
    struct stat *status = &inode->status;

    status->st_mode = found->st_mode;
    status->st_uid = found->st_uid;
    status->st_gid = found->st_gid;
    status->st_atim = found->st_atim;
    status->st_mtim = found->st_mtim;
    status->st_ctim = found->st_ctim;
    if (!S_ISDIR(found->st_mode))
        status->st_size = found->st_size;
}

/* The holes of a sparse file stay holes. One that cannot be opened counts as having none. */
static bool lay_out(struct inode *inode, int path_fd)
{
    struct space *space = &inode->volume->space;
    off_t size = inode->status.st_size;
    int fd = reopen_as_owner(path_fd, O_RDONLY);
    bool fits = true;

    for (off_t end = 0; fits && end < size;) {
        off_t start = fd < 0 ? 0 : lseek(fd, end, SEEK_DATA);

        if (start < 0)
            break;
        end = fd < 0 ? size : MAX(lseek(fd, start, SEEK_HOLE), start + 1);
        fits = space_allocate(space, &inode->layout, start / BLOCK_BYTES, div_up(end, BLOCK_BYTES));
    }
    if (fd >= 0)
        close(fd);
    space_drop_reserve(space, &inode->layout);
    return fits;
}

static bool load_directory(struct loader *loader, struct inode *directory, int path_fd,
                           const char *path);

/* Nothing keeps the reading of a link from changing its access time, so that is put back. */
static bool load_link(struct loader *loader, struct inode *inode, int folder, const char *text,
                      const char *path)
{
    char target[PATH_MAX + 1] = "";
    struct timespec times[] = { inode->status.st_atim, { .tv_nsec = UTIME_OMIT } };

    if (readlinkat(folder, text, target, PATH_MAX) < 0)
        return failure(loader->error, "cannot read %s: %m", path);
    inode->target = xstrdup(target);
    utimensat(folder, text, times, AT_SYMLINK_NOFOLLOW);
    return true;
}

static bool load_content(struct loader *loader, struct inode *inode, int folder, const char *text,
                         const char *path)
{
    mode_t mode = inode->status.st_mode;

    if (!S_ISDIR(mode) && !S_ISREG(mode))
        return !S_ISLNK(mode) || load_link(loader, inode, folder, text, path);

    int path_fd = openat(folder, text, O_PATH | O_NOFOLLOW | O_CLOEXEC);

    if (path_fd < 0)
        return failure(loader->error, "cannot read %s: %m", path);
    if (S_ISDIR(mode))
        return load_directory(loader, inode, path_fd, path);

    bool fits = lay_out(inode, path_fd);

    close(path_fd);
    return fits ||
           bad_input(loader->error,
                     "%s: the stored tree does not fit on the VM's disk; raise its size", path);
}

static bool load_entry(struct loader *loader, struct inode *parent, int folder, const char *text,
                       const char *parent_path)
{
    AUTO_FREE char *path = xasprintf("%s/%s", parent_path, text);
    struct stat found;

    if (fstatat(folder, text, &found, AT_SYMLINK_NOFOLLOW) != 0)
        return failure(loader->error, "cannot read %s: %m", path);

    bool is_linked = !S_ISDIR(found.st_mode) && found.st_nlink > 1;
    struct inode *known = is_linked ? map_get(&loader->linked, found.st_ino) : NULL;
    struct inode *inode =
        known ? known : inode_create(loader->inodes, ROLE_TREE, loader->volume, found.st_mode);

    name_add(loader->inodes, parent, text, inode);
    if (known)
        return true;
    if (is_linked)
        map_put(&loader->linked, found.st_ino, inode);
    copy_status(inode, &found);
    return load_content(loader, inode, folder, text, path);
}

static int compare_names(const void *a, const void *b)
{
    return strverscmp(*(char *const *)a, *(char *const *)b);
}

/* In the order of the names, so that each mount lays the tree out alike. */
static bool load_entries(struct loader *loader, struct inode *directory, DIR *listing,
                         const char *path)
{
    AUTO_FREE char **names = NULL;
    size_t count = 0;

    for (const struct dirent *entry; (errno = 0, entry = readdir(listing));) {
        if (!same_text(entry->d_name, ".") && !same_text(entry->d_name, ".."))
            *APPEND(names, count) = xstrdup(entry->d_name);
    }

    bool loaded = errno == 0 || failure(loader->error, "cannot read %s: %m", path);

    if (count > 0)
        qsort(names, count, sizeof(*names), compare_names);
    for (size_t i = 0; i < count; i++) {
        loaded = loaded && load_entry(loader, directory, dirfd(listing), names[i], path);
        free(names[i]);
    }
    return loaded;
}

/* It takes `path_fd`, and holds one descriptor while it descends. */
static bool load_directory(struct loader *loader, struct inode *directory, int path_fd,
                           const char *path)
{
    struct rights_loan loan = rights_borrow(path_fd, R_OK | X_OK);
    int fd = openat(path_fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = fd < 0 ? NULL : fdopendir(fd);
    bool loaded = listing || failure(loader->error, "cannot read %s: %m; make it readable", path);

    if (listing) {
        close(path_fd);
        loan.fd = loan.fd < 0 ? -1 : fd;
        keep_access_time(fd);
        loaded = load_entries(loader, directory, listing, path);
    }
    rights_return(loan);
    if (listing)
        closedir(listing);
    else
        close(path_fd);
    return loaded;
}

bool mirror_load(struct inodes *inodes, struct volume *volume, const char *path,
                 struct error *error)
{
    struct loader loader = { .inodes = inodes, .volume = volume, .error = error };
    struct stat found;

    if (fstat(volume->folder_fd, &found) == 0)
        copy_status(volume->root, &found);

    bool loaded = load_directory(&loader, volume->root, dup(volume->folder_fd), path);

    map_destroy(&loader.linked);
    return loaded;
}
