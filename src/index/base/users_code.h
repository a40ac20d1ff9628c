/* Tells code that any role may have written from the kind that only a superuser can install. */
#ifndef SNN_INDEX_BASE_USERS_CODE_H
#define SNN_INDEX_BASE_USERS_CODE_H

#include "utils/relcache.h"

extern bool snn_is_users_function(Oid function);

/* Of an index's column and its predicate, as written: what is inlined now may be replaced later. */
extern bool snn_column_runs_users_code(Relation index, int column);
extern bool snn_predicate_runs_users_code(Relation index);

#endif
