/*
 * A column's signature names the way in which its values become the index's bytes.  The server can
 * change that way and keep the index file: text becomes citext, a composite type gains a field, or
 * pg_upgrade brings other trigrams.  So a build records each column's signature, and a column
 * whose signature has changed is outdated: no search relies on it until REINDEX.
 */
#ifndef SNN_INDEX_COLUMNS_SIGNATURE_H
#define SNN_INDEX_COLUMNS_SIGNATURE_H

#include "utils/relcache.h"

/* Releases before 1.2 recorded none. */
#define SNN_SIGNATURE_UNKNOWN 0

/* Rows were added while the column was outdated, so no signature fits them all. */
#define SNN_SIGNATURE_MIXED 1

/* These two are stored, and never return one of the above. */
extern uint32 snn_signature_of_number(uint64 number);
extern uint32 snn_signature_of_key_type(Oid type);

/* For a key with an unknown signature: whether the catalog rules out a change.  From 0. */
extern bool snn_key_type_is_as_built(Relation index, int column);

#endif
