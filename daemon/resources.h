/* resources.h - what the daemon asks of the kernel. Neither request needs a privilege, and the
 * daemon works without them, so a refusal is not reported. */
#ifndef DAEMON_RESOURCES_H
#define DAEMON_RESOURCES_H

/* A channel on the network holds six descriptors, and the usual soft limit is 1024. */
void resources_allow_many_files(void);

/* Otherwise glibc keeps the large blocks of each thread that has served a request. */
void resources_return_memory(void);

/* Lets the calling thread, when it wakes, go ahead of one that is busy, such as an export's.
 * Its share of the processor stays the same. Kernels before Linux 6.12 ignore it. */
void resources_wake_promptly(void);

#endif
