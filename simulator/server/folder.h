/* folder.h - the folder in which a running simulator keeps its files. */
#ifndef SIMULATOR_SERVER_FOLDER_H
#define SIMULATOR_SERVER_FOLDER_H

#include <stdbool.h>

#include "lib/error.h"

#define STATION_FILE "station.ini"
#define ENVIRONMENT_FILE "environment"
#define CONTROL_SOCKET "control.sock"
#define DAEMON_SOCKET "daemon.sock"
#define DATABASE_FILE "runs.db"

/* A socket's whole path has to fit in 107 bytes. */
enum { LONGEST_FOLDER = 107 - sizeof CONTROL_SOCKET };

struct folder {
    char path[LONGEST_FOLDER + 1];
    int lock;
    bool temporary;
};

struct folder_path {
    char text[LONGEST_FOLDER + 40];
};

/* Makes it if need be, and keeps other simulators out. With path NULL it is a temporary one. */
bool folder_open(struct folder *folder, const char *path, struct error *err);
/* A temporary one goes, with all that is in it. */
void folder_close(struct folder *folder);

/* IN_FOLDER() lasts until the end of the full expression. */
struct folder_path folder_path(const struct folder *folder, const char *name);
#define IN_FOLDER(folder, name) (folder_path((folder), (name)).text)

/* Refuses to replace a file whose first line is not that of the text: it is somebody else's. */
bool folder_write(const struct folder *folder, const char *name, const char *text,
                  struct error *err);

#endif
