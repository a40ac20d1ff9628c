/* Prunes the balls in which a search has met dead rows, so that no search meets them again. */
#ifndef SNN_INDEX_SEARCH_DEAD_ROWS_H
#define SNN_INDEX_SEARCH_DEAD_ROWS_H

#include "index/search/source.h"

/*
 * Takes a source by score, and ids of its rows.  Each later round of one search looks further
 * around them.  False if nothing was pruned.
 */
extern bool snn_prune_dead_rows(const SnnSource *source, Relation table, SnnIdSet *dead, int round);

#endif
