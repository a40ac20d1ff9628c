/* What sketchnn needs to know of Citus.  It reads that from its catalogs, and calls none of its
 * code. */
#ifndef SNN_INDEX_BASE_CITUS_H
#define SNN_INDEX_BASE_CITUS_H

/* Whether the server loads it at all. */
extern bool snn_citus_is_loaded(void);

/* Whether a table's rows are in shards, so that it and its indexes are empty. */
extern bool snn_table_is_distributed(Oid table);

extern bool snn_is_citus_worker(void);

/* Citus plans a search of one shard without this library, which then cannot warn of settings. */
extern void snn_citus_warn_unless_preloaded(void);

#endif
