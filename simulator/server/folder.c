#include "simulator/server/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* Its name goes into a station file and into commands that people copy, so it must be plain. */
static bool is_usable(const char *path)
{
    for (const char *at = path; *at; at++)
        if ((unsigned char)*at < ' ' || strchr("#;'\"", *at))
            return false;
    return strlen(path) <= LONGEST_FOLDER;
}

static bool make_temporary(struct folder *folder, struct error *err)
{
    const char *parent = getenv("TMPDIR");

    if (!parent || *parent != '/' || !is_usable(parent) || strlen(parent) > LONGEST_FOLDER - 21)
        parent = "/tmp";
    snprintf(folder->path, sizeof folder->path, "%s/cellbench-sim-XXXXXX", parent);
    folder->temporary = mkdtemp(folder->path) != NULL;
    return folder->temporary ||
           error_set(err, ERROR_FAILED, "cannot make a folder in %s: %s", parent, strerror(errno));
}

static bool make_named(struct folder *folder, const char *path, struct error *err)
{
    char whole[PATH_MAX];
    bool made = mkdir(path, 0700) == 0;

    if ((!made && errno != EEXIST) || !realpath(path, whole))
        return error_set(err, ERROR_INPUT, "cannot make %s: %s", path, strerror(errno));
    if (!is_usable(whole)) {
        if (made)
            rmdir(path);
        error_set(err, ERROR_INPUT, "cannot use %s as the simulator's folder", whole);
        return error_remedy(err, "Choose a path of at most %d bytes, without quotes, # or ;.",
                            LONGEST_FOLDER);
    }
    snprintf(folder->path, sizeof folder->path, "%s", whole);
    return true;
}

bool folder_open(struct folder *folder, const char *path, struct error *err)
{
    *folder = (struct folder){ .lock = -1 };
    if (!(path ? make_named(folder, path, err) : make_temporary(folder, err)))
        return false;
    if ((folder->lock = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        return error_set(err, ERROR_INPUT, "cannot open %s: %s", folder->path, strerror(errno));
    if (flock(folder->lock, LOCK_EX | LOCK_NB) == 0)
        return true;
    error_set(err, ERROR_FAILED, "another simulator is using %s", folder->path);
    return error_remedy(err, "Stop it, or choose another --dir.");
}

void folder_close(struct folder *folder)
{
    DIR *listing = folder->temporary ? opendir(folder->path) : NULL;

    if (listing) {
        for (const struct dirent *entry; (entry = readdir(listing));)
            unlinkat(dirfd(listing), entry->d_name, 0);
        closedir(listing);
        rmdir(folder->path);
    }
    if (folder->lock >= 0)
        close(folder->lock);
}

struct folder_path folder_path(const struct folder *folder, const char *name)
{
    struct folder_path path;

    snprintf(path.text, sizeof path.text, "%s/%s", folder->path, name);
    return path;
}

static bool is_foreign(const char *path, const char *text)
{
    FILE *file = fopen(path, "re");
    char line[200];
    bool foreign =
        file && fgets(line, sizeof line, file) && strncmp(line, text, strcspn(text, "\n") + 1) != 0;

    if (file)
        fclose(file);
    return foreign;
}

bool folder_write(const struct folder *folder, const char *name, const char *text,
                  struct error *err)
{
    struct folder_path path = folder_path(folder, name);

    if (is_foreign(path.text, text)) {
        error_set(err, ERROR_INPUT, "%s exists, and was not made by a simulator", path.text);
        return error_remedy(err, "Choose another --dir.");
    }

    FILE *file = fopen(path.text, "we");
    bool written = file && fputs(text, file) >= 0;
    return (file && fclose(file) == 0 && written) ||
           error_set(err, ERROR_FAILED, "cannot write %s: %s", path.text, strerror(errno));
}
