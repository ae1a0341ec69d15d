/* sm_store: a database folder, open for reading under a shared lock. Any thread may use it. */
#ifndef SM_STORE_H
#define SM_STORE_H

#include "storage/store/catalog.h"

#define SM_FORMAT_VERSION 1

typedef struct sm_store sm_store;

/* The store outlives the job, but not the job's runtime. Missing, locked, damaged or newer: RC_STORAGE. */
sm_rc sm_store_open(sm_job *job, const char *path, sm_store **out);
void sm_store_close(sm_store *store);

const sm_catalog *sm_store_catalog(const sm_store *store);
uint64_t sm_store_disk_bytes(const sm_store *store);

/* Records that what was read makes no sense, and returns RC_STORAGE. */
sm_rc sm_store_damaged(sm_job *job, const sm_store *store, const char *detail);

/* How a cursor will be used. A scan reads ahead and leaves RocksDB's cache alone; lookups fill it. */
typedef enum { ACCESS_SCAN, ACCESS_LOOKUP } sm_access;

#endif
